SELECT
    scope, dealer, fill_rate, fill_rate_now, waiting_days, requests, target_fill_rate, target_service_level,
    target_waiting_days, budget, meets_target, stock_level, stock_value, order_lines, order_qty, order_value,
    supplier_order_value, surplus_value, dead_value, uncounted, old_counts, unpriced, note,
    review_lines, review_value, cancel_value, missing_parts, missing_part_nos, replaces_as_of
FROM published_stock_summary
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
