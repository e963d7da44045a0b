SELECT
    queue.dealer,
    queue.part_no,
    queue.queue_model,
    CAST(json_extract(point.value, '$[0]') AS INTEGER) AS spares,
    CAST(json_extract(point.value, '$[1]') AS REAL) AS cost_per_hour,
    json_extract(point.value, '$[0]') = queue.spares AS is_cheapest
FROM published_queue AS queue
CROSS JOIN json_each(queue.cost_curve) AS point
WHERE queue.publication_id = (SELECT publication_id FROM publication_pointer);
