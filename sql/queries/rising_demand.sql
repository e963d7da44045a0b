-- For which parts would last year's quantity very likely be too little?
SELECT part_no, name, last_year, expected, low, high, expected - last_year AS rise
FROM current_network_demand
WHERE low > last_year
ORDER BY rise DESC, part_no;
