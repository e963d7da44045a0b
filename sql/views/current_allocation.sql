SELECT
    model, part_no, name, failure_share, allocated_share, failure_rate, allowed_failure_rate, mean_repair_hours,
    allowed_repair_hours, meets_rate, meets_repair, note
FROM published_allocation
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
