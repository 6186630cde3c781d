-- specs/commands.nfer in SQL, giving the same bytes.
COPY (
    WITH event AS MATERIALIZED (
        SELECT name, at_time, split_part(data, ';', 1)::BIGINT AS id, split_part(data, ';', 2) AS kind
        FROM read_csv($trace, delim = '|', header = false, auto_detect = false, columns = {
            'name': 'VARCHAR', 'at_time': 'BIGINT', 'keys': 'VARCHAR', 'data': 'VARCHAR'})
    ), run AS MATERIALIZED (
        SELECT DISTINCT s.at_time AS opens, e.at_time AS closes, s.id, s.kind
        FROM event s JOIN event e ON s.id = e.id AND s.at_time < e.at_time
        WHERE s.name = 'START' AND e.name = 'STOP'
    ), warn AS MATERIALIZED (
        SELECT at_time, id FROM event WHERE name = 'WARN'
    ), result AS (
        SELECT 'RUN' AS name, opens, closes, 'id;kind' AS keys, id, kind FROM run
        UNION ALL
        SELECT 'RISKY', opens, closes, 'id', id, NULL FROM run r
        SEMI JOIN warn w ON w.id = r.id AND w.at_time BETWEEN opens AND closes
        WHERE kind = 'drive'
        UNION ALL
        SELECT 'SILENT', opens, closes, 'id', id, NULL FROM run r
        ANTI JOIN warn w ON w.id = r.id AND w.at_time BETWEEN opens AND closes
    )
    SELECT name, opens, closes, keys, concat_ws(';', id, kind) FROM result ORDER BY closes, opens, name, id
) TO $output (DELIMITER '|', HEADER false, QUOTE '', USE_TMP_FILE false);
