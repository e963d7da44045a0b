SELECT
    part_no, name, expected, low, high, last_year, unit_cost, basis, note
FROM published_network_demand
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
