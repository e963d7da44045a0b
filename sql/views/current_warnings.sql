SELECT
    model, part_no, kind, is_serious, note
FROM published_warnings
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
