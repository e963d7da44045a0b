"""From the newer kinds of file to their stored rows."""

import numpy as np
from sqlalchemy import update

from pipeline.database.connection import reading, transaction
from pipeline.database.tables.records import loads
from pipeline.records.store.blocks import Blocks
from tests.pipeline.records.office import counts


def test_sales_are_stored_once_and_packed_as_they_are_stored(office):
    lines = "2020-03-02,A,2,North,no,", "2020-03-02,A,2,North,no,", "2020-03-03,A,,,yes,", "2020-03-04,A,-1,North,,Void"
    office.send("sales.csv", "sold_on,part_no,quantity,dealer,lost,status", *lines)
    office.send("again.csv", "sold_on,part_no,quantity,dealer,lost,status", *reversed(lines))
    assert office.view("sale_rows", "line, quantity, dealer, lost, cancelled") == [
        (2, 2, "North", None, None),
        (3, 2, "North", None, None),
        (4, None, None, True, None),
        (5, -1, "North", None, True),
    ]
    with reading(office.engine) as connection:
        quantity, dealer, lost, cancelled = Blocks(connection, "sales").keys("quantity", "dealer", "lost", "cancelled")
    np.testing.assert_array_equal(quantity, [2, 2, np.nan, -1])
    assert [(dealer < 0).tolist(), lost.tolist(), cancelled.tolist()] == [[0, 0, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1]]


def test_what_an_earlier_release_read_as_stock_is_not_also_ordered_when_it_comes_again(desk):
    lines = "PO,Date,Part no,Ordered,Received,Balance", "7,2020-03-02,A,8,0,8"
    desk.put("parts.csv", "part_no,model", "A,T1")
    desk.configure(intake={"columns": {"PO": "", "Ordered": "", "Received": ""}})
    desk.send("North/list.csv", *lines)
    with transaction(desk.engine) as connection:
        connection.execute(update(loads).values(kinds=None))
    desk.configure()
    assert counts(desk.send("North/list-again.csv", *lines)) == {"known": 1}
    assert (desk.view("inventory_rows", "on_hand"), desk.view("purchase_order_rows", "open_qty")) == ([(8,)], [])


def test_a_lost_cell_becomes_a_finding_and_its_part_still_counts(desk):
    desk.put("parts.csv", "part_no,model,unit_cost,lead_time_days", "A,T1,5,soon", "B,T1,6,2W")
    desk.send("North/log.csv", "machine_id,part_no,failed_on", "M1,A,2020-03-02")
    assert desk.repairs("machine_id part_no") == ["M1,A"]
    ((line, finding),) = desk.findings("line, finding")
    assert line == 2
    assert "lead_time_days 'soon' is not a number" in finding
