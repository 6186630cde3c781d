-- specs/sessions.nfer in SQL, giving the same bytes. No two events share a time.
COPY (
    WITH views AS (
        SELECT at_time, split_part(fields, ';', 1)::BIGINT AS who, split_part(fields, ';', 2) AS page
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'fields': 'VARCHAR'})
        WHERE name = 'VIEW'
    ), marked AS (
        SELECT *, at_time - lag(at_time) OVER (PARTITION BY who ORDER BY at_time) > 30000 AS is_first FROM views
    ), numbered AS (
        SELECT *, count(*) FILTER (is_first) OVER (PARTITION BY who ORDER BY at_time ROWS UNBOUNDED PRECEDING) AS visit
        FROM marked
    )
    SELECT 'SESSION', min(at_time), max(at_time) AS closes, 'entry;exit;user;views',
        concat_ws(';', arg_min(page, at_time), arg_max(page, at_time), who, count(*))
    FROM numbered GROUP BY who, visit ORDER BY closes
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
