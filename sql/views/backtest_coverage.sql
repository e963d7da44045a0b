WITH sizes (size_from, size_to) AS (VALUES (0, 1), (1, 10), (10, 100), (100, NULL))
SELECT
    backtest_id,
    method,
    size_from,
    size_to,
    count(*) AS forecasts,
    sum(expected) AS expected,
    CAST(sum(actual) AS BIGINT) AS actual,
    CAST(count(CASE WHEN actual BETWEEN low AND high THEN 1 END) AS DOUBLE PRECISION) / count(*) AS coverage,
    CAST(count(CASE WHEN actual < low THEN 1 END) AS DOUBLE PRECISION) / count(*) AS below,
    CAST(count(CASE WHEN actual > high THEN 1 END) AS DOUBLE PRECISION) / count(*) AS above,
    CAST(sum(high - low + 20.0 * CASE WHEN actual < low THEN low - actual WHEN actual > high THEN actual - high ELSE 0 END)
        AS DOUBLE PRECISION) / NULLIF(sum(actual), 0) AS interval_score
FROM backtest_points
JOIN sizes ON expected >= size_from AND (size_to IS NULL OR expected < size_to)
WHERE high IS NOT NULL
GROUP BY backtest_id, method, size_from, size_to;
