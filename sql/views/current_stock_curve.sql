SELECT
    point, stock_value, downtime_cost_per_year, fill_rate, is_chosen
FROM published_stock_curve
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
