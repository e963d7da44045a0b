SELECT
    dealer, part_no, name, is_warehouse, stock_level, on_hand, on_order, backordered, counted_on, count_state,
    order_qty, pack_size, unit_cost, order_value, surplus, surplus_value, is_dead, needed_by, note, dealers_order,
    used_since_count, supplier, needs_review, review_reason, cancel_qty, not_computed
FROM published_orders
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
