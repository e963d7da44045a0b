SELECT
    dealer, model, part_no, replacements, failures, expected_failures, q, q_low, q_high, network_q, note
FROM published_repair_quality
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
