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
    note,
    used_since_count,
    supplier,
    needs_review,
    review_reason,
    not_computed
FROM current_orders
WHERE (order_qty > 0 OR not_computed) AND dealer = coalesce(:dealer, dealer)
ORDER BY
    CASE WHEN not_computed THEN 0 WHEN needs_review THEN 1 ELSE 2 END,
    is_warehouse DESC, order_value DESC NULLS LAST, order_qty DESC NULLS LAST, dealer, part_no;
