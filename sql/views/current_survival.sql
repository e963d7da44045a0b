SELECT
    part_no, model, stage, age, survival, survival_low, survival_high, survival_by_law
FROM published_survival
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
