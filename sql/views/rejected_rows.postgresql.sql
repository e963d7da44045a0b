SELECT l.file, r.line, s.reason, s.state, s.dealer, r.kind, s.place, s.load_id, r.cells AS row_as_sent
FROM set_aside AS s
JOIN invalid_rows AS r ON s.kind = 'invalid' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    LEFT(CAST(json_build_object(
        'machine_id', m.name, 'part_no', p.name, 'failed_on', r.failed_on, 'meter', r.meter, 'position', r.position,
        'quantity', r.quantity, 'reason', r.reason, 'fitted', r.fitted, 'repair_hours', r.repair_hours,
        'wait_hours', r.wait_hours, 'record_id', r.record_id
    ) AS TEXT), -1) || COALESCE(', "meter_unit" : "' || r.meter_unit || '"', '') || '}'
FROM set_aside AS s
JOIN repair_rows AS r ON s.kind = 'repairs' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
LEFT JOIN names AS m ON m.name_id = r.machine
LEFT JOIN names AS p ON p.name_id = r.part
WHERE s.state <> 'corrected'
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    LEFT(CAST(json_build_object('machine_id', m.name, 'read_on', r.read_on, 'meter', r.meter) AS TEXT), -1)
        || COALESCE(', "meter_unit" : "' || r.meter_unit || '"', '') || '}'
FROM set_aside AS s
JOIN reading_rows AS r ON s.kind = 'readings' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
JOIN names AS m ON m.name_id = r.machine
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, 'repairs', s.place, s.load_id,
    CAST(json_build_object(
        'machine_id', r.machine_id, 'part_no', r.part_no, 'failed_on', r.failed_on, 'position', r.position,
        'quantity', -r.quantity, 'record_id', r.record_id
    ) AS TEXT)
FROM set_aside AS s
JOIN return_rows AS r ON s.kind = 'returns' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    CAST(json_build_object(
        'model', r.model, 'planned_for', r.planned_for, 'dealer', r.dealer, 'deliveries', r.deliveries,
        'retirements', r.retirements
    ) AS TEXT)
FROM set_aside AS s
JOIN plan_rows AS r ON s.kind = 'plans' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    LEFT(CAST(json_build_object(
        'part_no', r.part_no, 'on_hand', r.on_hand, 'counted_on', r.counted_on, 'dealer', r.dealer,
        'on_order', r.on_order, 'backordered', r.backordered
    ) AS TEXT), -1)
        || COALESCE(', "bin" : ' || CAST(to_json(r.bin) AS TEXT), '')
        || COALESCE(', "stock_status" : "' || r.stock_status || '"', '') || '}'
FROM set_aside AS s
JOIN inventory_rows AS r ON s.kind = 'inventory' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    CAST(json_build_object(
        'part_no', r.part_no, 'open_qty', r.open_qty, 'dealer', r.dealer, 'order_no', r.order_no,
        'ordered_on', r.ordered_on, 'due_on', r.due_on, 'supplier', r.supplier, 'listed_on', r.listed_on
    ) AS TEXT)
FROM set_aside AS s
JOIN purchase_order_rows AS r ON s.kind = 'purchase_orders' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
UNION ALL
SELECT l.file, r.line, s.reason, s.state, s.dealer, s.kind, s.place, s.load_id,
    CAST(json_build_object(
        'part_no', p.name, 'sold_on', r.sold_on, 'quantity', r.quantity, 'dealer', r.dealer, 'record_id', r.record_id
    ) AS TEXT)
FROM set_aside AS s
JOIN sale_rows AS r ON s.kind = 'sales' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
JOIN names AS p ON p.name_id = r.part
UNION ALL
SELECT l.file, NULL, l.held_for, l.state, COALESCE(t.dealer, l.dealer), NULL, '', l.load_id, NULL
FROM loads AS l
LEFT JOIN dealer_totals AS t ON t.dealer_key = l.dealer_key
WHERE l.state = 'held back' AND l.withdrawn_at IS NULL
UNION ALL
SELECT f.file, NULL, f.reason, f.state, COALESCE(t.dealer, f.dealer), NULL, '', NULL, NULL
FROM inbox_files AS f
LEFT JOIN dealer_totals AS t ON t.dealer_key = f.dealer_key
WHERE f.state = 'held back'
