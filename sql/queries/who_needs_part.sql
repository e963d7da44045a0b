-- Which dealers will need this part, and how many should each hold?
SELECT demand.dealer, demand.expected, demand.low, demand.high, demand.last_year, stock.stock_level, stock.fill_rate
FROM current_demand AS demand
LEFT JOIN current_stock AS stock ON stock.dealer = demand.dealer AND stock.part_no = demand.part_no
WHERE demand.part_no = :part
ORDER BY demand.expected DESC, demand.dealer;
