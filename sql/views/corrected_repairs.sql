SELECT s.dealer, r.record_id, m.name AS machine_id, p.name AS part_no, r.failed_on, r.meter, r.position, r.quantity,
    r.reason, r.fitted, r.repair_hours, r.wait_hours, l.file, s.place, r.line, s.load_id
FROM set_aside AS s
JOIN repair_rows AS r ON s.kind = 'repairs' AND r.row_id = s.row_id
JOIN loads AS l ON l.load_id = s.load_id
LEFT JOIN names AS m ON m.name_id = r.machine
LEFT JOIN names AS p ON p.name_id = r.part
WHERE s.state = 'corrected'
