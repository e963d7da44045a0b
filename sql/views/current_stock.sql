SELECT
    dealer, part_no, name, stock_level, service_stock_level, peak_stock_level, peak_month, service_level,
    achieved_service_level, fill_rate, lead_time_days, lead_time_demand, unit_cost, stock_value, note, requests,
    waiting_days, pieces_per_request
FROM published_stock
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
