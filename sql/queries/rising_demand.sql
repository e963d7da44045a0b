-- Which parts will very likely be needed more than last year?
SELECT part_no, name, last_year, expected, low, high, expected - last_year AS rise
FROM current_network_demand
WHERE low > last_year
ORDER BY rise DESC, part_no;
