-- Which stock should be counted, because its count is missing or old?
SELECT dealer, part_no, name, count_state, counted_on, stock_level, stock_level * unit_cost AS stock_value
FROM current_orders
WHERE count_state <> 'current' AND (stock_level > 0 OR on_hand > 0) AND dealer = coalesce(:dealer, dealer)
ORDER BY 7 DESC NULLS LAST, stock_level DESC NULLS LAST, dealer, part_no;
