SELECT
    dealer, machines, reported_through, days_late, is_late, failures, expected_failures, relative_life,
    relative_life_low, relative_life_high
FROM published_dealers
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
