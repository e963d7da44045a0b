SELECT
    model, part_no, service_year, per_100_machines_year
FROM published_norms_by_age
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
