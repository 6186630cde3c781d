-- specs/ranges.nfer in SQL, giving the same bytes. The blocks are disjoint.
-- In one query the planner chooses nested loops; with tables it takes its inequality join.
CREATE TEMP TABLE event AS
    SELECT * FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
        'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'data': 'VARCHAR'});
CREATE TEMP TABLE block AS
    SELECT at_time, split_part(data, ';', 1)::BIGINT AS low, split_part(data, ';', 2)::BIGINT AS high,
        split_part(data, ';', 3)::BIGINT AS owner
    FROM event WHERE name = 'BLOCK';
CREATE TEMP TABLE hit AS SELECT at_time, data::BIGINT AS address FROM event WHERE name = 'HIT';
CREATE TEMP TABLE found AS
    SELECT b.at_time AS opens, h.at_time AS closes, owner
    FROM block b JOIN hit h ON b.low <= h.address AND h.address <= b.high;
COPY (
    SELECT 'OWNED', opens, closes, 'owner', owner FROM found WHERE opens < closes ORDER BY closes
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
