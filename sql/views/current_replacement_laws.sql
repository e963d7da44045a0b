SELECT
    model, part_no, fitted, share, failures, shape, mean_life, q, q_low, q_high
FROM published_replacement_laws
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
