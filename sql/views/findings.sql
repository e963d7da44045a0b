SELECT file, kind, state, dealer, place, line, row_count, finding, advice, subject, load_id, number
FROM listed_findings
