SELECT
    publication.publication_id,
    publication.publication_id = pointer.publication_id AS is_current,
    publication.as_of,
    publication.created_at,
    publication.program_version,
    publication.previous_publication_id,
    (SELECT count(*) FROM publication_loads AS used WHERE used.publication_id = publication.publication_id) AS loads,
    publication.notes
FROM publications AS publication
CROSS JOIN publication_pointer AS pointer;
