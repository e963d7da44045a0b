"""Sales, and the repairs that count as demand while they wait for the register."""

import random
from collections import Counter
from datetime import date, timedelta

import pytest

from pipeline.records import accept, withdraw
from pipeline.records.findings import Kind
from tests.pipeline.records.office import HEAD, MACHINES, as_lines, counts

SALES, MONTHS = "part_no,sold_on,quantity", "part_no,sold_on,quantity,month_total"
USED = "machine_id,part_no,failed_on,quantity"


def sold(desk, columns="part_no sold_on quantity", **options):
    return as_lines(desk.snapshot(**options).sales, columns)


def test_sales_alone_give_a_snapshot_with_their_terms_and_stock(bare):
    bare.put("prices.csv", "part_no,unit_cost,replaces", "A,4,OLD", "UNSOLD,1,")
    bare.put("stock.csv", "part_no,Location,on_hand,counted_on", "B,R1,2,2020-03-01")
    rows = "OLD,2020-01-05,2,", "B,2020-02-01,,", "a,2020-02-20,3,yes", "B,2020-02-21,-5,"
    assert counts(bare.send("sales.csv", f"{SALES},lost", *rows)) == {"added": 6, "waiting": 1}
    snapshot = bare.snapshot()
    assert (snapshot.as_of, len(snapshot.machines), len(snapshot.parts)) == (date(2020, 2, 21), 0, 0)
    assert as_lines(snapshot.sales, "dealer part_no quantity lost") == ["(no dealer),A,2,False", "(no dealer),A,3,True"]
    assert as_lines(snapshot.sold_parts, "part_no unit_cost") == ["A,4", "B,"]
    assert as_lines(snapshot.inventory, "dealer part_no on_hand") == ["(no dealer),B,2"]
    assert as_lines(snapshot.use, "part_no pieces is_sale") == ["A,2,True"]
    assert bare.view("waiting_rows", "kind, line") == [("sales", 5)]
    assert sold(bare, as_of=date(2020, 2, 10)) == ["A,2020-01-05,2", "B,2020-02-01,1"]


def test_sales_are_resent_corrected_cancelled_and_withdrawn(desk):
    head = f"record_id,{SALES},Status"
    rows = "1,A,2020-01-05,5,Paid", "1,B,2020-01-05,1,Paid", "2,A,2020-01-07,-3,Paid", *[",C,2020-01-08,1,Paid"] * 2
    desk.send("North/jan.csv", head, *rows)
    version = desk.version()
    assert counts(desk.send("North/again.csv", head, *rows)) == {"known": 5}
    assert (sold(desk, "part_no quantity"), desk.version()) == (["A,2", "B,1", "C,1", "C,1"], version)
    desk.put("all.csv", f"dealer,{SALES}", "North,C,2020-01-08,1", "South,C,2020-01-08,1")
    desk.send("North/fix.csv", head, "2,A,2020-01-08,-1,Paid", "1,B,2020-01-05,1,Cancelled")
    assert sold(desk, "dealer part_no quantity") == ["North,A,4", "North,C,1", "North,C,1", "South,C,1"]
    withdraw(desk.engine, 5)
    assert sold(desk, "part_no quantity")[:2] == ["A,2", "B,1"]


def test_a_months_total_is_replaced_and_a_blank_month_is_not_on_record(new_desk):
    desk = new_desk()
    desk.put("N/a.csv", MONTHS, "A,2020-01-01,0,yes", "A,2020-02-01,4,yes", "B,2020-01-01,,yes", "B,2020-02-01,2,yes")
    desk.put("N/b.csv", MONTHS, "A,2020-02-01,6,yes", "B,2020-02-01,,yes")
    desk.send("N/lines.csv", SALES, "A,2020-02-03,1", "B,2020-02-03,2")
    snapshot = desk.snapshot()
    assert as_lines(snapshot.sales, "part_no quantity month_total") == ["A,6,True", "B,2,False"]
    assert as_lines(snapshot.sales_spans, "dealer first_day last_day") == ["N,2020-01-01,2020-02-29"]
    assert (as_lines(snapshot.sales_gaps, "part_no month"), snapshot.as_of) == (["B,2020-01-01"], date(2020, 2, 29))


def test_returns_leave_what_a_bookkeeper_has(new_desk):
    chance, desk, shelf, lines = random.Random(1), new_desk(), Counter(), []
    for number in range(300):
        account, pieces = (chance.choice("NS"), chance.choice("ABC")), chance.randint(1, 9)
        pieces = -min(pieces, shelf[account]) if shelf[account] and chance.random() < 0.3 else pieces
        shelf[account] += pieces
        lines.append(f"{account[0]},{account[1]},{date(2020, 1, 1) + timedelta(number)},{pieces}")
    for name, some in (("late", lines[150:]), ("early", lines[:200])):
        desk.put(f"{name}.csv", f"dealer,{SALES}", *some)
    assert desk.ingest().total_waiting == 0
    assert desk.snapshot().sales.groupby(["dealer", "part_no"], observed=True)["quantity"].sum().to_dict() == +shelf


@pytest.mark.parametrize(("a_day", "repeats"), [(0.1, True), (2, True), (0.1, False), (2, False)])
def test_sales_that_repeat_the_workshops_issues_count_once(desk, a_day, repeats):
    chance, start = random.Random(2), date(2020, 1, 1)
    issues = [f"A,{start + timedelta(day)},1" for day in chance.sample(range(1, 300), 80)]
    counter = [f"A,{start + timedelta(chance.randrange(300))},1" for _ in range(int(300 * a_day))]
    desk.put("North/log.csv", USED, *(f"M1,{line}" for line in issues))
    desk.send("North/sales.csv", SALES, *counter, *issues * repeats)
    assert (len(sold(desk)), desk.findings("kind")) == (len(counter), [(Kind.SOLD_TWICE,)] * repeats)
    if repeats and a_day < 1:
        accept(desk.engine, 3)
        assert len(sold(desk)) == len(counter) + 80


def test_a_mistyped_year_among_sales_sets_no_date(new_desk):
    desk = new_desk()
    desk.send("s.csv", SALES, *(f"A,2020-01-{day:02},1" for day in range(1, 29)), "B,2022-01-15,1")
    assert desk.snapshot().as_of == date(2020, 1, 28)
    assert "Part B has a record on 2022-01-15" in desk.said(Kind.LONE_DATE)


def test_a_repair_is_demand_while_it_waits_and_not_once_it_is_released(new_desk):
    desk = new_desk()
    rows = "M1,A,2020-01-05,3", "M2,A,2020-01-06,1", "M1,A,2020-01-07,-1", "M9,B,2020-01-08,1", "M2,A,2020-01-09,-1"
    desk.send("North/log.csv", USED, *rows, "M1,B,2020-01-10,1")
    assert sold(desk, "dealer part_no quantity waiting_repair") == ["North,A,2,True", *["North,B,1,True"] * 2]
    desk.send("machines.csv", MACHINES)
    assert (sold(desk), desk.repairs("part_no quantity")) == (["B,2020-01-08,1"], ["A,2", "B,1"])
    assert as_lines(desk.snapshot().sales_spans, "waiting_repair first_day last_day") == ["True,2020-01-05,2020-01-10"]


@pytest.mark.parametrize(("unknown", "demand"), [(2, 0), (12, 12)])
def test_waiting_repairs_are_no_demand_where_the_forecast_stands_in_for_them(desk, unknown, demand):
    desk.put("North/2019.csv", HEAD, "M1,A,2019-03-01,", "M2,A,2019-09-01,")
    desk.put("South/2020.csv", HEAD, "M3,A,2020-02-01,")
    desk.send("North/2020.csv", HEAD, *(f"X{day % unknown},A,2020-01-{day:02}," for day in range(1, 13)))
    assert len(sold(desk)) == demand


@pytest.mark.parametrize("order", [1, -1])
def test_a_price_list_wins_over_the_prices_beside_the_months(new_desk, order):
    desk = new_desk()
    prices = "prices.csv", "part_no,unit_cost", "A,5"
    months = "usage.csv", "part_no,Price,Lead time,2020-01,2020-02", "A,9,7,1,1", "B,8,7,1,1"
    for file in (prices, months)[::order]:
        desk.put(*file)
    desk.ingest()
    terms = as_lines(desk.snapshot().sold_parts, "part_no unit_cost lead_time_days priced_by_sales")
    assert (terms, desk.findings()) == (["A,5,7,False", "B,8,7,True"], [])


@pytest.mark.parametrize(("folder", "dealer"), [("", "(no dealer)"), ("North/", "North")])
def test_with_no_register_the_sender_of_a_log_is_a_place_with_stores_and_a_last_report(new_desk, folder, dealer):
    desk = new_desk()
    desk.put(f"{folder}log.csv", USED, "M1,A,2020-01-05,3", "M2,A,2020-01-09,1")
    desk.send(f"{folder}stock.csv", "part_no,Warehouse,on_hand,counted_on", "A,MAIN,2,2020-01-09")
    assert as_lines(desk.snapshot().inventory, "dealer on_hand") == [f"{dealer},2"]
    assert (dealer, "2020-01-09") in desk.view("dealer_status", "dealer, reported_through")
