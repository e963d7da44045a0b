-- Which parts will cost most in the next 12 months?
SELECT part_no, name, expected * unit_cost AS expected_cost, expected, low, high, last_year, unit_cost
FROM current_network_demand
ORDER BY 3 DESC NULLS LAST, expected DESC NULLS LAST, part_no;
