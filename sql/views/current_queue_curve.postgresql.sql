SELECT
    queue.dealer,
    queue.part_no,
    queue.queue_model,
    (point.value -> 0)::integer AS spares,
    (point.value ->> 1)::double precision AS cost_per_hour,
    (point.value -> 0)::integer = queue.spares AS is_cheapest
FROM published_queue AS queue
CROSS JOIN jsonb_array_elements(queue.cost_curve::jsonb) AS point
WHERE queue.publication_id = (SELECT publication_id FROM publication_pointer);
