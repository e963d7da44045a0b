SELECT
    model, meter_unit, machines, failures, failure_rate, allowed_failure_rate, mtbf, mean_repair_hours,
    availability, target_availability, target_survival_probability, mission, shares, uses_default_targets,
    meets_rate, meets_availability, note
FROM published_systems
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
