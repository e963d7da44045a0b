SELECT l.load_id, l.file, l.dealer, l.loaded_at, l.rows_read, COALESCE(b.rows_new, 0) AS rows_new, l.withdrawn_at,
    l.notes, l.sha256, l.lines_set_apart, l.set_apart
FROM loads AS l
LEFT JOIN (
    SELECT load_id, SUM(last_row - first_row + 1) AS rows_new FROM row_blocks GROUP BY load_id
) AS b ON b.load_id = l.load_id
WHERE l.state NOT IN ('held back', 'dropped')
