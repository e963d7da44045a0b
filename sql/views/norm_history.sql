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
FROM publications AS publication
CROSS JOIN published_norms AS norm  -- SQLite keeps this order, and so finds one part by index.
WHERE norm.publication_id = publication.publication_id AND norm.is_recommended;
