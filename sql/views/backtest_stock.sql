SELECT
    backtest_id,
    method,
    sum(requests) AS requests,
    sum(met) AS met,
    CAST(sum(met) AS DOUBLE PRECISION) / NULLIF(sum(requests), 0) AS fill_rate,
    avg(stock_value) AS stock_value,
    count(CASE WHEN equal_costs THEN 1 END) = count(*) AS equal_costs
FROM backtest_replays
GROUP BY backtest_id, method;
