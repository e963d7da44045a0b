SELECT
    model, machines, likely_left, planned_deliveries, expected_retirements, expected_leaving, machine_years_ahead
FROM published_fleet_changes
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
