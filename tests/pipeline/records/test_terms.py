"""What parts tables and price lists say of each part, and what is in doubt about it."""

import pytest

from pipeline.records.findings import Kind
from tests.pipeline.records.office import HEAD, as_lines


def doubted(parts):
    return parts.loc[parts["doubt"].notna(), "part_no"].tolist()


def test_of_price_breaks_the_smallest_holds_in_any_order(desk):
    rows = "A,T1,8,100", "A,T1,10,", "A,T1,9,20", "B,T1,5,2", "B,T1,4,50"
    desk.send("parts.csv", "part_no,model,unit_cost,min_order_qty", *rows)
    assert (as_lines(desk.snapshot().parts, "unit_cost min_order_qty"), desk.findings()) == (["10,0", "5,2"], [])


def test_rows_conflict_within_a_delivery_and_correct_between_two(desk):
    head = "part_no,model,unit_cost"
    desk.put("a.csv", head, "A,T1,8", "A,T1,80", "B,T1,5", "C,T1,1")
    desk.send("b.csv", head, "B,T1,6", "C,T1,1")
    desk.send("c.csv", head, "C,T1,2")
    assert desk.findings() == [("a.csv", Kind.CONFLICT, "open"), ("b.csv", Kind.CONFLICT, "open")]
    assert doubted(desk.snapshot().parts) == ["A", "B"]
    desk.send("a.csv", head, "A,T1,8", "B,T1,5", "C,T1,1")
    parts = desk.snapshot().parts
    assert (as_lines(parts, "unit_cost"), doubted(parts)) == (["8", "6", "2"], ["B"])


def test_a_price_in_another_currency_is_in_doubt(desk):
    desk.put("home.csv", "part_no,model,unit_cost,currency", "A,T1,8,EUR", "B,T1,5,EUR")
    desk.send("import.csv", "part_no,model,unit_cost,currency", "C,T1,9000,JPY")
    assert "price of C is in JPY, while most prices are in EUR" in desk.said(Kind.CURRENCIES)
    assert doubted(desk.snapshot().parts) == ["C"]


@pytest.mark.parametrize(
    ("cell", "history", "kinds"),
    [
        ("b", {"B": 1}, []),
        ("C/1", {"C/1": 1}, []),
        ("no longer available", {"A": 1}, []),
        ("see dealer", {"A": 1}, [Kind.UNKNOWN_SUCCESSOR]),
        ("C/1 + B", {"B": 1}, [Kind.SEVERAL_SUCCESSORS]),
        ("D/B", {"B": 1}, [Kind.SEVERAL_SUCCESSORS]),
    ],
)
def test_a_successor_must_be_known_and_there_may_be_several(desk, cell, history, kinds):
    desk.put("parts.csv", "part_no,model,replaced_by", f"A,T1,{cell}", "B,T1,", "C/1,T1,", "D,T1,")
    desk.send("log.csv", HEAD, "M1,A,2016-01-05,")
    snapshot = desk.snapshot()
    assert (snapshot.repair_counts, [kind for (kind,) in desk.findings("kind")]) == (history, kinds)
    assert snapshot.parts.loc[snapshot.parts["discontinued"], "part_no"].tolist() == ["A"] * ("longer" in cell)
    assert len(doubted(snapshot.parts)) == sum(1 + (kind == Kind.SEVERAL_SUCCESSORS) for kind in kinds)


def test_a_price_list_holds_on_every_model_until_the_catalogue_changes(desk):
    head, terms = "part_no,model,unit_cost,lead_time_days", "model part_no unit_cost lead_time_days"
    desk.put("more.csv", "machine_id,model,commissioned_on", "X1,T3,2015-01-01")
    desk.put("log.csv", HEAD, "X1,A,2016-01-05,", "X1,Z,2016-01-05,")
    desk.put("prices.csv", "part_no,unit_cost,lead_time_days,supplier", "A,12,,Acme", "SOLD,3,5,Acme")
    assert desk.send("parts.csv", head, "A,T1,10,30", "A,T2,10,30", "B,T1,7,30").total_waiting == 0
    parts = desk.snapshot().parts
    assert as_lines(parts, terms) == ["T1,A,12,30", "T1,B,7,30", "T2,A,12,30", "T3,A,12,", "T3,Z,,"]
    assert parts["supplier"].tolist() == ["Acme", None, "Acme", "Acme", None]
    desk.send("parts.csv", head, "A,T1,15,30", "A,T2,10,30", "B,T1,7,30")
    assert as_lines(desk.snapshot().parts, "unit_cost")[:3] == ["15", "7", "12"]


def test_an_unread_column_puts_its_files_parts_in_doubt(desk):
    desk.put("good.csv", "part_no,model,unit_cost", "A,T1,8")
    desk.send("odd.csv", "part_no,model,unit_cost,Alternative part", "B,T1,5,A")
    assert desk.snapshot().parts["doubt"].str[:39].tolist() == [None, "odd.csv: The column 'Alternative part' "]


def test_use_is_net_and_belongs_to_whoever_fitted_the_part(desk):
    head = "machine_id,part_no,failed_on,quantity,UOM"
    rows = ["M1,A,2016-01-05,3,EA", "M2,A,2016-01-05,1,EA", "M1,A,2016-01-06,-1,EA", "M3,A,2016-01-05,2,EA"]
    oil = ["M1,OIL,2016-01-05,12.5,L"]
    desk.put("parts.csv", "part_no,model", "A,T1", "OIL,T1")
    desk.put("North/log.csv", head, *rows, *oil)
    desk.send("top.csv", head, *oil, "M3,A,2016-01-07,9,EA")
    snapshot = desk.snapshot()
    assert as_lines(snapshot.use, "dealer owner part_no used_on pieces is_fluid") == [
        "North,North,A,2016-01-05,3,False",
        "North,North,OIL,2016-01-05,12.5,True",
        "North,South,A,2016-01-05,2,False",
        "South,South,A,2016-01-07,9,False",
    ]
    assert snapshot.parts["is_bulk"].tolist() == [False, True]
