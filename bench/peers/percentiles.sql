-- specs/percentiles.nfer in SQL, giving the same bytes.
COPY (
    SELECT 'LATENCY', opens, opens + 299999, 'host;n;p50;p95', concat_ws(';', host, n, p[1], p[2]) FROM (
        SELECT at_time // 300000 * 300000 AS opens, split_part(fields, ';', 1) AS host, count(*) AS n,
            quantile_disc(split_part(fields, ';', 2)::BIGINT, [0.5, 0.95]) AS p
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'fields': 'VARCHAR'})
        WHERE name = 'CALL' GROUP BY opens, host
    ) ORDER BY opens, host
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
