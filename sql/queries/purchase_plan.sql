-- How much will be ordered in each of the next 12 months?
SELECT
    dealer,
    month,
    count(*) AS parts,
    sum(order_qty) AS order_qty,
    sum(order_value) AS order_value,
    count(*) - count(order_value) AS parts_without_price
FROM current_purchase_plan
WHERE dealer = coalesce(:dealer, dealer) AND part_no = coalesce(:part, part_no)
GROUP BY is_warehouse, dealer, month
ORDER BY is_warehouse DESC, dealer, month;
