SELECT
    model, part_no, stage, law, shape, shape_low, shape_high, scale, scale_low, scale_high, mean, mean_low,
    mean_high, sd, sd_low, sd_high, failures, censored, aic, distance, note
FROM published_fits
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
