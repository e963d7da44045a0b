-- Which order lines should be checked before they are sent, and why?
SELECT dealer, part_no, name, order_qty, order_value, review_reason
FROM current_orders
WHERE needs_review AND dealer = coalesce(:dealer, dealer)
ORDER BY order_value DESC NULLS LAST, order_qty DESC, dealer, part_no;
