SELECT
    model, part_no, kind, period_from, period_to, ratio, ratio_low, ratio_high, name, note
FROM published_signals
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
