-- Whose replacements clearly fail sooner than the network's?
-- Among many rows a few appear by chance. current_dealers judges each dealer over all parts.
SELECT dealer, model, part_no, q, q_high, network_q, failures, expected_failures
FROM current_repair_quality
WHERE q_high < network_q
ORDER BY failures - expected_failures DESC, dealer, model, part_no;
