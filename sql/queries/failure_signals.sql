-- Which parts have begun to fail more often, or less often?
SELECT part_no, name, kind, ratio, note, ratio_low, ratio_high, period_from, period_to
FROM current_signals
ORDER BY kind = 'campaign', ratio DESC, part_no, period_from;
