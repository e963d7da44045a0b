-- What should be ordered now, and what does it cost?
SELECT
    dealer,
    part_no,
    name,
    order_qty,
    order_value,
    stock_level,
    on_hand,
    dealers_order,
    on_order,
    backordered,
    count_state,
    note
FROM current_orders
WHERE order_qty > 0 AND dealer = coalesce(:dealer, dealer)
ORDER BY is_warehouse DESC, order_value DESC NULLS LAST, order_qty DESC, dealer, part_no;
