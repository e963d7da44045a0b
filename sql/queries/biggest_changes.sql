-- Which norms moved most since the publication before?
SELECT model, part_no, name, norm_before, norm_now, change, change_percent, status
FROM norm_changes
WHERE status IN ('changed', 'new', 'dropped')
ORDER BY abs(coalesce(norm_now, 0) - coalesce(norm_before, 0)) DESC, model, part_no;
