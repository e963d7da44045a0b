SELECT
    part_no, from_dealer, to_dealer, name, quantity, value
FROM published_transfers
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
