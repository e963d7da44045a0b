-- Which forecasts rest on few failures, and how much money is uncertain?
SELECT part_no, name, basis, (high - low) * unit_cost AS cost_range, expected, low, high, note, upper_bound
FROM current_network_demand
WHERE basis <> 'own'
ORDER BY 4 DESC NULLS LAST, high - low DESC NULLS LAST, part_no;
