SELECT
    later.model,
    later.part_no,
    later.name,
    later.per_100_machines_year AS norm_now,
    earlier.per_100_machines_year AS norm_before,
    later.per_100_machines_year - earlier.per_100_machines_year AS change,
    100 * (later.per_100_machines_year - earlier.per_100_machines_year)
        / NULLIF(earlier.per_100_machines_year, 0) AS change_percent,
    CASE
        WHEN NOT EXISTS (
            SELECT 1 FROM publications
            WHERE publication_id = (SELECT previous_publication_id FROM publications WHERE publication_id = (SELECT publication_id FROM publication_pointer))
        ) THEN 'first'
        WHEN earlier.method IS NULL THEN 'new'
        WHEN COALESCE(later.per_100_machines_year, -1) = COALESCE(earlier.per_100_machines_year, -1) THEN 'unchanged'
        ELSE 'changed'
    END AS status,
    later.method AS method_now,
    earlier.method AS method_before
FROM published_norms AS later
LEFT JOIN published_norms AS earlier
    ON earlier.publication_id = (SELECT previous_publication_id FROM publications WHERE publication_id = (SELECT publication_id FROM publication_pointer))
    AND earlier.model = later.model AND earlier.part_no = later.part_no AND earlier.is_recommended
WHERE later.publication_id = (SELECT publication_id FROM publication_pointer) AND later.is_recommended

UNION ALL

SELECT model, part_no, name, NULL, per_100_machines_year, NULL, NULL, 'dropped', NULL, method
FROM published_norms AS earlier
WHERE publication_id = (SELECT previous_publication_id FROM publications WHERE publication_id = (SELECT publication_id FROM publication_pointer))
    AND is_recommended
    AND NOT EXISTS (
        SELECT 1 FROM published_norms AS later
        WHERE later.publication_id = (SELECT publication_id FROM publication_pointer)
            AND later.model = earlier.model AND later.part_no = earlier.part_no AND later.is_recommended
    );
