SELECT
    dealer, part_no, name, expected, low, high, last_year, from_new_machines, note,
    recent_rate, from_services, expected_on_record, from_sales
FROM published_demand
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
