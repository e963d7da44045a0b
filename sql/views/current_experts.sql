SELECT
    model, part_no, experts, median, lowest, highest, kendall_w, p_value, note
FROM published_experts
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
