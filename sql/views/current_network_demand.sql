SELECT
    part_no, name, expected, low, high, last_year, unit_cost, basis, note, from_new_machines, upper_bound,
    change_cause, recent_rate, model_trust, from_services, expected_on_record, from_sales
FROM published_network_demand
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
