-- Which parts must this dealer stock up before the season, and when?
SELECT
    peak_month,
    part_no,
    name,
    stock_level,
    peak_stock_level,
    peak_stock_level - stock_level AS to_add,
    lead_time_days,
    fill_rate
FROM current_stock
WHERE dealer = :dealer AND peak_stock_level > stock_level
ORDER BY peak_month, to_add DESC, part_no;
