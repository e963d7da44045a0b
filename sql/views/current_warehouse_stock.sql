SELECT
    part_no, name, stock_level, peak_stock_level, lead_time_days, lead_time_demand, waiting_days, unit_cost,
    stock_value, note
FROM published_warehouse_stock
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
