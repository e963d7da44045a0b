SELECT
    backtest_id,
    method,
    sum(abs(expected - actual)) / NULLIF(sum(actual), 0) AS wape,
    sum(expected - actual) / NULLIF(sum(actual), 0) AS bias,
    CAST(count(CASE WHEN actual BETWEEN low AND high THEN 1 END) AS DOUBLE PRECISION) / NULLIF(count(high), 0) AS coverage,
    count(*) AS forecasts,
    sum(expected) AS expected,
    CAST(sum(actual) AS BIGINT) AS actual,
    min(as_of) AS first_as_of,
    max(as_of) AS last_as_of,
    created_at,
    CAST(sum(high - low + 20.0 * CASE WHEN actual < low THEN low - actual WHEN actual > high THEN actual - high ELSE 0 END)
        AS DOUBLE PRECISION) / NULLIF(sum(actual), 0) AS interval_score,
    horizon_months,
    notes
FROM backtest_points
JOIN backtests USING (backtest_id)
GROUP BY backtest_id, method, created_at, horizon_months, notes;
