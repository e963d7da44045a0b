-- What is surplus or dead, and which other dealer needs it?
SELECT dealer, part_no, name, surplus, surplus_value, is_dead, needed_by, on_hand, counted_on
FROM current_orders
WHERE surplus > 0 AND dealer = coalesce(:dealer, dealer)
ORDER BY surplus_value DESC NULLS LAST, surplus DESC, dealer, part_no;
