-- What should this dealer stock?
SELECT part_no, name, stock_level, peak_stock_level, peak_month, stock_value, note, fill_rate
FROM current_stock
WHERE dealer = :dealer AND (stock_level > 0 OR peak_stock_level > 0)
ORDER BY stock_value DESC NULLS LAST, stock_level DESC, part_no;
