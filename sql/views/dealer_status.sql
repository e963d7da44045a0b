WITH held AS (
    SELECT dealer_key, MIN(dealer) AS dealer, COUNT(*) AS files
    FROM (
        SELECT dealer_key, dealer FROM inbox_files WHERE state = 'held back'
        UNION ALL
        SELECT dealer_key, dealer FROM loads WHERE state = 'held back' AND withdrawn_at IS NULL
    ) AS files
    WHERE dealer_key IS NOT NULL
    GROUP BY dealer_key
),
known AS (
    SELECT dealer_key FROM dealer_totals
    UNION SELECT dealer_key FROM source_errors
    UNION SELECT dealer_key FROM held
)
SELECT COALESCE(t.dealer, e.dealer, h.dealer) AS dealer, COALESCE(t.machines, 0) AS machines, l.loaded_at AS last_load,
    t.reported_through, t.days_late, COALESCE(t.is_late, FALSE) AS is_late,
    COALESCE(t.rows_accepted, 0) AS rows_accepted, COALESCE(t.rows_rejected, 0) AS rows_rejected,
    COALESCE(t.rows_waiting, 0) AS rows_waiting, COALESCE(h.files, 0) AS files_held_back, e.error AS source_error,
    t.newest_record
FROM known AS k
LEFT JOIN dealer_totals AS t ON t.dealer_key = k.dealer_key
LEFT JOIN source_errors AS e ON e.dealer_key = k.dealer_key
LEFT JOIN held AS h ON h.dealer_key = k.dealer_key
LEFT JOIN loads AS l ON l.load_id = t.last_load_id
