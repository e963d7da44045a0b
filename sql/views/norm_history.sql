SELECT
    norm.model,
    norm.part_no,
    publication.publication_id,
    publication.as_of,
    norm.per_100_machines_year,
    norm.low,
    norm.high,
    norm.method,
    norm.basis,
    norm.name,
    publication.publication_id IN (SELECT pointer.publication_id FROM publication_pointer AS pointer) AS is_current
FROM published_norms AS norm
CROSS JOIN publications AS publication
WHERE publication.publication_id = norm.publication_id
    AND norm.is_recommended
    -- Always true. With the order that CROSS JOIN fixes, it lets SQLite find one part by index.
    AND norm.publication_id IN (SELECT stored.publication_id FROM publications AS stored);
