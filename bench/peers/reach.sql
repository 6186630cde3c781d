-- specs/reach.nfer in SQL, giving the same bytes.
COPY (
    WITH RECURSIVE edge AS MATERIALIZED (
        SELECT DISTINCT split_part(data, ';', 1)::BIGINT AS src, split_part(data, ';', 2)::BIGINT AS dst
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'data': 'VARCHAR'})
    ), path AS (
        SELECT src, dst FROM edge
        UNION
        SELECT p.src, e.dst FROM path p JOIN edge e ON p.dst = e.src
    )
    SELECT 'PATH', 0, 0, 'dst;src', concat(dst, ';', src) FROM path ORDER BY dst, src
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
