SELECT
    flag_no, dealer, machine_id, dated_on, part_no, flag, reported, used, load_id, line
FROM published_meter_flags
WHERE publication_id = (SELECT publication_id FROM publication_pointer);
