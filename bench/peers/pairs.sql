-- specs/pairs.nfer in SQL, giving the same bytes. No two events share a time.
COPY (
    SELECT 'RUN', opens, closes, 'id', id FROM (
        SELECT name, at_time AS opens, id, lead(name) OVER key AS next, lead(at_time) OVER key AS closes
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'id': 'BIGINT'})
        WINDOW key AS (PARTITION BY id ORDER BY at_time)
    ) WHERE name = 'START' AND next = 'STOP' ORDER BY closes
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
