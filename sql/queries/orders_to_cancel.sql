-- What is on order and no longer needed?
SELECT dealer, part_no, name, cancel_qty, cancel_qty * unit_cost AS cancel_value, on_order, on_hand, stock_level, supplier
FROM current_orders
WHERE cancel_qty > 0 AND dealer = coalesce(:dealer, dealer)
ORDER BY cancel_value DESC NULLS LAST, cancel_qty DESC, dealer, part_no;
