-- What does each dealer's order cost, and what fill rate does it buy?
SELECT
    dealer,
    fill_rate,
    fill_rate_now,
    order_lines,
    order_value,
    supplier_order_value,
    stock_value,
    surplus_value,
    uncounted,
    note,
    review_lines,
    review_value,
    cancel_value,
    missing_part_nos,
    replaces_as_of
FROM current_stock_summary
ORDER BY CASE scope WHEN 'network' THEN 0 WHEN 'warehouse' THEN 1 ELSE 2 END, dealer;
