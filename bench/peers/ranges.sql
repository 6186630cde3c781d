-- specs/ranges.nfer in SQL, giving the same bytes. The blocks are disjoint.
COPY (
    WITH event AS MATERIALIZED (
        SELECT * FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'data': 'VARCHAR'})
    ), block AS (
        SELECT at_time, split_part(data, ';', 1)::BIGINT AS low, split_part(data, ';', 2)::BIGINT AS high,
            split_part(data, ';', 3)::BIGINT AS owner
        FROM event WHERE name = 'BLOCK'
    ), hit AS (
        SELECT at_time, data::BIGINT AS address FROM event WHERE name = 'HIT'
    )
    SELECT 'OWNED', b.at_time, h.at_time, 'owner', owner
    FROM block b JOIN hit h ON b.low <= h.address AND h.address <= b.high
    WHERE h.at_time::HUGEINT - b.at_time > 0 ORDER BY h.at_time
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
