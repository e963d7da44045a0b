-- Which dealers were late with their logs at the last publication?
SELECT dealer, reported_through, days_late, machines
FROM current_dealers
WHERE is_late
ORDER BY days_late DESC NULLS FIRST, dealer;
