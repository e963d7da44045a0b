from datetime import date

import pytest

from pipeline.output.rejected_files import write_rejected
from pipeline.records import withdraw
from tests.pipeline.records.office import HEAD, as_lines, counts

STOCK, PLAN = "part_no,on_hand,counted_on,on_order", "model,planned_for,dealer,deliveries,retirements"
SHOWN = "dealer part_no on_hand on_order counted_on"


def test_dates_after_the_newest_record_are_plans_and_those_before_it_hindsight(desk):
    rows = "A,T1,2017-06-01,", "B,T1,2018-09-01,2025-01-01", "C,T1,2015-01-01,2017-06-01", "D,T1,2015-01-01,2018-08-01"
    desk.put("more.csv", "machine_id,model,commissioned_on,retired_on", *rows)
    desk.put("plans.csv", PLAN, "T1,2017-06-01,,5,", "T1,2018-07-01,,3,1", "t1,2018-07-01,north,2,")
    desk.send("a.csv", HEAD, "M1,P1,2018-01-05,")
    assert desk.snapshot().as_of == date(2018, 1, 5)
    for snapshot in (desk.snapshot(), desk.snapshot(as_of=date(2017, 1, 1))):
        assert as_lines(snapshot.planned_machines, "machine_id retired_on planned_retirement") == ["B,,2025-01-01"]
        assert as_lines(snapshot.machines.dropna(subset="planned_retirement"), "machine_id retired_on") == ["D,"]
        assert as_lines(snapshot.plans, "model dealer deliveries retirements") == ["T1,,3,1", "T1,North,2,0"]
    assert snapshot.plans["dealer"][0] is None
    blind = desk.snapshot(plans=False)
    assert (len(blind.planned_machines), len(blind.plans), blind.machines["planned_retirement"].count()) == (0, 0, 0)


@pytest.mark.slow
def test_plans_and_counts_are_resent_corrected_withdrawn_and_wait(office, tmp_path):
    office.put("parts.csv", "part_no,model,replaces,pack_size,min_order_qty", "P1,T1,P0,10,", "P2,T1,,,4")
    office.send("a.csv", HEAD, "M1,P1,2018-01-05,")
    assert as_lines(office.snapshot().parts, "pack_size min_order_qty") == ["10,0", "1,4"]
    rows = "P1,9,2017-01-01,", "P1,2,2018-03-01,5", "P1,2,2018-03-01,5", "P0,1,2018-03-01,", "P2,-3,2018-03-01,"
    rows += "P22,1,2018-03-01,", "P2,many,2018-03-01,"
    version = office.version()
    office.put("North/plans.csv", PLAN, "T1,2018-07-01,,3,", "T11,2018-07-01,,3,")
    assert counts(office.send("North/stock.csv", STOCK, *rows)) == {"added": 6, "waiting": 2, "rejected": 1}
    assert office.version() != version
    assert [reason[-4:] for (reason,) in office.view("waiting_rows", "reason")] == ["'P2'", "'T1'"]
    assert {path.name for path in write_rejected(office.engine, tmp_path)} >= {"North-inventory.csv", "North-plans.csv"}
    stock, version = ["North,P1,5,10,2018-03-01", "North,P2,0,0,2018-03-01"], office.version()
    assert counts(office.send("North/again.csv", STOCK, *rows)) == {"known": 7}
    snapshot = office.snapshot()
    assert (as_lines(snapshot.inventory, SHOWN), snapshot.as_of, office.version()) == (stock, date(2018, 1, 5), version)
    assert as_lines(office.snapshot(as_of=date(2017, 6, 1)).inventory, SHOWN) == ["North,P1,9,0,2017-01-01"]
    assert office.snapshot(plans=False).inventory.empty

    office.put("South/stock.csv", STOCK, "P2,7,2018-03-01,")
    assert counts(office.send("North/fix.csv", PLAN, "T1,2018-07-01,,4,")) == {"added": 1, "corrected": 1}
    assert as_lines(office.snapshot().plans, "dealer deliveries") == ["North,4"]
    withdraw(office.engine, 8)
    snapshot = office.snapshot()
    assert as_lines(snapshot.plans, "dealer deliveries") == ["North,3"]
    assert as_lines(snapshot.inventory, SHOWN) == [*stock, "South,P2,7,0,2018-03-01"]


EDITIONS = {
    "the same file comes again": ("plan", ["T1,2018-02,North,10,"], ["2018-02-01,North,10"], False),
    "it comes under the next month's name": ("plan dec", ["T1,2018-02,North,10,"], ["2018-02-01,North,10"], True),
    "another file corrects a month": (
        "fix",
        ["T1,2018-01,North,7,"],
        ["2018-01-01,North,7", "2018-03-01,North,2", "2018-03-01,South,4"],
        False,
    ),
    "another file moves one dealer's": (
        "north",
        ["T1,2018-02,North,12,"],
        ["2018-02-01,North,12", "2018-03-01,South,4"],
        True,
    ),
    "the next year is added": (
        "plan 2019",
        ["T1,2019-05,South,1,"],
        ["2018-01-01,North,10", "2018-03-01,North,2", "2018-03-01,South,4", "2019-05-01,South,1"],
        False,
    ),
}


@pytest.mark.parametrize("case", EDITIONS)
def test_which_plan_holds_when(desk, case):
    name, rows, expected, is_doubted = EDITIONS[case]
    desk.put("a.csv", HEAD, "M1,P1,2017-12-05,")
    desk.send("plan.csv", PLAN, "T1,2018-01,North,10,", "T1,2018-03,North,2,", "T1,2018-03,South,4,")
    desk.send(f"{name}.csv", PLAN, *rows)
    assert as_lines(desk.snapshot().plans, "planned_for dealer deliveries") == expected
    assert desk.findings("kind") == [("two plans",)] * is_doubted
