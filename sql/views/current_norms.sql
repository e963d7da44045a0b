SELECT
    model, part_no, method, per_100_machines_year, low, high, is_recommended, name, basis, note
FROM published_norms
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
