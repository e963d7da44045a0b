-- What does this part's norm rest on?
SELECT
    norm.model,
    norm.per_100_machines_year,
    norm.low,
    norm.high,
    norm.method,
    norm.basis,
    life.failures,
    life.machines,
    life.qty_per_machine,
    life.annual_use,
    life.mean_life_first,
    life.meter_unit,
    life.q,
    coalesce(nullif(norm.note, ''), life.note) AS note
FROM current_norms AS norm
LEFT JOIN current_parameters AS life ON life.model = norm.model AND life.part_no = norm.part_no
WHERE norm.part_no = :part AND norm.is_recommended
ORDER BY norm.model;
