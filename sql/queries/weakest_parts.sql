-- Which parts cause most of this model's failures?
SELECT
    part_no,
    name,
    failures,
    failure_share,
    sum(failure_share) OVER (ORDER BY failures DESC, part_no) AS cumulative_share,
    mean_life_first,
    meter_unit
FROM current_parameters
WHERE model = :model AND failures > 0
ORDER BY failures DESC, part_no;
