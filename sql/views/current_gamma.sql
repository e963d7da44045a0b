SELECT
    model, part_no, sample_size, k, gamma_life, gamma, chosen_gamma, chosen_gamma_life, sample_size_needed, note
FROM published_gamma
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
