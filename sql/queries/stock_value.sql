-- How much money does each dealer's stock tie up?
SELECT
    dealer,
    sum(stock_value) AS stock_value,
    sum(peak_stock_level * unit_cost) AS peak_stock_value,
    count(CASE WHEN stock_level > 0 THEN 1 END) AS parts_stocked,
    count(CASE WHEN stock_level > 0 AND unit_cost IS NULL THEN 1 END) AS parts_without_price,
    sum(fill_rate * requests) / nullif(sum(requests), 0) AS fill_rate
FROM current_stock
GROUP BY dealer
ORDER BY 2 DESC NULLS LAST, dealer;
