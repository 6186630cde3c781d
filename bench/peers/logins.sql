-- specs/logins.nfer in SQL, giving the same bytes. No two events share a time.
COPY (
    SELECT 'BREAK_IN', at_time, at_time, 'address;tries', concat_ws(';', address, tries) FROM (
        SELECT name, at_time, address, count(*) FILTER (name = 'FAILED') OVER (
            PARTITION BY address ORDER BY at_time RANGE BETWEEN 600 PRECEDING AND 1 PRECEDING) AS tries
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'address': 'BIGINT'})
    ) WHERE name = 'SIGNED_IN' AND tries >= 5 ORDER BY at_time
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
