SELECT
    dealer, part_no, month, name, is_warehouse, stock_level, order_qty, order_value, is_counted
FROM published_purchase_plan
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
