SELECT
    part_no, month, expected, low, high
FROM published_monthly_demand
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
