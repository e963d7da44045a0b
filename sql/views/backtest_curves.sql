SELECT backtest_id, rule, point, setting, fill_rate, shelf_value, published_fill_rate
FROM backtest_curve_points;
