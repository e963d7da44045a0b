SELECT
    dealer, part_no, queue_model, machines, load, waiting_cost, holding_cost, spares, cost_per_hour, cost_curve,
    note
FROM published_queue
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
