SELECT
    model, part_no, name, meter_unit, law, law_later, mean_life_first, mean_life_first_low, mean_life_first_high,
    mean_life_later, mean_life_later_low, mean_life_later_high, b1, b1_low, b1_high, b2, b2_low, b2_high, q, q_low,
    q_high, v, failure_rate, failure_rate_low, failure_rate_high, repair_rate, mean_repair_hours, mean_wait_hours,
    failure_share, failures, preventive_changes, imputed_meters, qty_per_machine, machines, machine_years,
    annual_use, own_weight, basis, note
FROM published_parameters
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
