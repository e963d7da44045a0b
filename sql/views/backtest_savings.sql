SELECT
    backtest_id,
    rule,
    fill_rate,
    shelf_value,
    rule_fill_rate,
    rule_shelf_value,
    saving,
    is_best,
    published_fill_rate,
    requests,
    equal_costs,
    reset_months,
    verdict
FROM backtest_rules
JOIN backtests USING (backtest_id)
JOIN backtest_replays USING (backtest_id)
WHERE method = 'fleet';
