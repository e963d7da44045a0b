-- Which forecasts are far from last year's use, and why?
SELECT part_no, name, last_year, expected, change_cause, note, from_new_machines
FROM current_network_demand
WHERE change_cause IS NOT NULL
ORDER BY abs(expected - last_year) DESC, part_no;
