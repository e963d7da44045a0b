SELECT
    part_no, month, used
FROM published_monthly_history
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
