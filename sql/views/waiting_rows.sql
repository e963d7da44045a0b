SELECT file, line, reason, dealer, kind, place, load_id, row_as_sent
FROM rejected_rows
WHERE state = 'waiting'
