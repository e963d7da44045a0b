SELECT backtest_id, as_of, part_no, method, expected, low, high, actual
FROM backtest_points;
