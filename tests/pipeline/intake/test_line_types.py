"""Signs, statuses, line types and units: which lines are parts used, and how many."""

import json

import pandas as pd
import pytest

from pipeline.intake import SetApart
from tests.pipeline.intake.files import notes, read, records, rejections, set_apart, values


@pytest.fixture
def lines(tmp_path):
    """Read lines of machine M. Each starts with its part, and is a day later than the one before."""

    def make(header, *rows, name="a.csv", **settings):
        body = "".join(f"M;2021-05-{day:02};{row}\n" for day, row in enumerate(rows, 1))
        return read(tmp_path / name, f"Machine;Date;Part no;{header}\n{body}", **settings)

    return make


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("Qty", ["A;9", "A;1-", "A;(2)", "A;−1", "B;1", "B;3 pcs", "B;1"], [9, -1, -2, -1, 1, 3, 1]),
        ("Qty", ["A;-1", "B;-2"], [-1, -2]),
        ("Qty", ["A;1", "A;-1", "B;-1"], [1, -1, -1]),
        ("Qty", ["A;-1", "B;-1", "C;1"], [-1, -1, 1]),
        ("Qty", ["A;-1", "B;-2", "B;1"], [1, 2, -1]),
        ("Qty;Issue type", ["A;-2;ISSUE"], [2]),
        ("Qty;Issue type", ["A;1;RETURN"], [-1]),
        ("Qty;Issue type", ["A;2;Issue", "A;1;Return", "A;-1;Return", "A;-1;Issue"], [2, -1, -1, -1]),
        ("Qty;Type", ["A;-2;", "A;-1;", "B;1;Return"], [2, 1, -1]),
        ("Menge;BwA", ["A;2;261", "A;1;262"], [2, -1]),
        ("Вид операції", ["A;Видача", "A;Повернення"], [None, -1]),
        ("Qty;Qty returned", ["A;3;1", "B;2;0", "C;0;1"], [3, -1, 2, -1]),
        ("Qty;Reversal", ["A;2;", "A;1;X"], [2, -1]),
        ("Qty;Trx", ["A;-2;Issue", "A;1;Return"], [2, -1]),
        ("Qty;Status", ["A;1;Returned"], [1]),
        ("Qty;Type", ["A;1;Repair", "A;1;Return"], [1, 1]),
    ],
)
def test_issues_are_positive_and_returns_negative(lines, header, rows, expected):
    found = lines(header, *rows)
    assert (values(found, "quantity"), rejections(found)) == (expected, {})
    assert "quantity" in found[0].columns


def test_the_setting_names_the_files_whose_issues_are_negative(lines):
    assert values(lines("Qty", "A;-2", negative_issues=True), "quantity") == [2]
    assert values(lines("Qty", "A;-2", name="MB51 May.csv", negative_issues=["mb51*"]), "quantity") == [2]
    assert values(lines("Qty", "A;2", negative_issues=["mb51*"]), "quantity") == [2]
    assert values(lines("Qty", "A;-1", "B;-2", "B;1", negative_issues=False), "quantity") == [-1, -2, 1]


def test_a_rejected_issue_is_still_an_issue_when_it_comes_back_alone(tmp_path, lines):
    (table,) = lines("Qty;Meter", "A;-1;5", "B;-2;5", "B;1;5", "C;-4;broken")
    row = json.loads(table.rejected["row"][0]) | {"Meter": 5, "rejected_file": "a.csv", "rejected_line": 5}
    assert values(read(tmp_path / "b.csv", pd.DataFrame([row]).to_csv(index=False)), "quantity") == [4]


@pytest.mark.parametrize(
    ("header", "kept", "dropped"),
    [
        ("Status", ["Paid", "", "Not cancelled"], ["CAN", "Void", "Declined by customer", "90 - Cancelled"]),
        ("Systemstatus", ["FREI TABG"], ["TABG LÖVM", "storniert"]),
        ("Стан", ["Закрито"], ["Скасовано"]),
        ("Статус", ["Платена"], ["Анулирана"]),
        ("Voided", ["false", "0", ""], ["TRUE", "X", "1"]),
    ],
)
def test_cancelled_lines_do_not_count(lines, header, kept, dropped):
    found = lines(header, *(f"K;{word}" for word in kept), *(f"D;{word}" for word in dropped))
    assert (values(found, "part_no"), rejections(found)) == (["K"] * len(kept), {})
    assert set_apart(found) == {SetApart.CANCELLED: len(dropped)}
    assert found[0].cancelled["part_no"].tolist() == ["D"] * len(dropped)


def test_what_is_no_part_is_counted_by_its_type_or_unit(lines):
    rows = ["A;Item;1;EA", "B;Item;2;SET", ";Resource;1,5;", "L;;0,5;HR", "O;Item;7,5;Ltr", "O;Fluid;2;EA", "H;;2;M"]
    found = lines("Type;Qty;UOM", *rows, "F;Freight;1;", "Z;Item;0;EA", "O;Item;4 qt;", "C;Item;1,5;EA")
    assert (values(found, "part_no"), list(rejections(found))) == (["A", "B"], [12])
    assert set_apart(found) == {"labour": 2, "fluids": 3, "goods by length": 1, "fees": 1, "zero quantity": 1}
    assert "Set apart as fluids: lines 6, 7, 11." in notes(found)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Category", ["A;Oil", "B;Fuel", "C;Transfer"]),
        ("Transaction type", ["A;Service", "B;Sale"]),
        ("Qty;Downtime;Unit", ["A;1;4;H"]),
        ("Meter;Qty;Unit", ["A;500;1;km"]),
        ("Qty/Hrs", ["A;1"]),
        ("Warranty status", ["A;Declined"]),
    ],
)
def test_words_about_something_else_set_no_part_apart(lines, header, rows):
    found = lines(header, *rows)
    assert (len(values(found, "line")), set_apart(found)) == (len(rows), {})


def test_a_dealers_own_words_and_columns(lines):
    rows = ["A;1;ET;7", "B;1;ET;9", "W;2;AP;7", "MO-1;3;ET;7", "A;1;RU;7"]
    assert lines("Qty;Line type;Status", *rows)[0].unknown_words == {
        "Line type": ("ET", "AP", "RU"),
        "Status": ("7", "9"),
    }
    words = {"ET": "part", "AP": "labour", "RU": "return", "7": "part", "9": "cancelled", "mo-1": "fluid"}
    found = lines("Qty;KZ;Etat", *rows, words=words, columns={"KZ": "line_type", "Etat": "status"})
    assert records(found, ["part_no", "quantity"]) == [["A", 1], ["A", -1]]
    assert (set_apart(found), found[0].unknown_words) == ({"cancelled": 1, "labour": 1, "fluids": 1}, {})


@pytest.mark.parametrize(
    ("header", "cells", "name", "value", "unit"),
    [
        ("Odometer (miles)", "120", "meter", 120, "mi"),
        ("Пробіг, км", "120", "meter", 120, "km"),
        ("Kilometerstand", "120", "meter", 120, "km"),
        ("Engine hours (ms)", "5400000", "meter", 1.5, "h"),
        ("OdometerMeters", "2500", "meter", 2.5, "km"),
        ("Meter", "120", "meter", 120, None),
        ("Meter (km)", "120 mi", "meter", 120, "mi"),
        ("Meter;Unit;Qty;UOM", "120;mi;1;EA", "meter", 120, "mi"),
        ("Meter;Meter unit", ";km", "meter", None, None),
        ("Repair time in minutes", "90", "repair_hours", 1.5, None),
        ("Repair time;Unit", "45;MIN", "repair_hours", 0.75, None),
        ("Wait time (days)", "2", "wait_hours", 48, None),
    ],
)
def test_a_unit_in_a_header_a_column_or_a_cell_is_obeyed(lines, header, cells, name, value, unit):
    assert records(lines(header, f"A;{cells}"), [name, "meter_unit"]) == [[pytest.approx(value), unit]]


def test_a_unit_that_the_file_does_not_give(lines):
    found = lines("Engine hours", "A;7200", units={"engine hours": "s"})
    assert (values(found, "meter"), "s are converted to h" in notes(found)) == ([2], True)
    assert [lines(header, "A;5")[0].odometer for header in ("Mileage", "Mileage (km)", "Meter")] == [True, False, False]


def test_readings_of_several_meters(tmp_path):
    rows = "".join(f"M,2021-05-06,{row}\n" for row in ("10,mi,", "20,Hours,", "30,gal,", "40,kWh,", "50,mi,yes"))
    found = read(tmp_path / "a.csv", f"Asset,Date,Reading,UOM,Void\n{rows}")
    assert (records(found, ["meter", "meter_unit"]), list(rejections(found))) == ([[10, "mi"], [20, "h"]], [5])
    assert set_apart(found) == {"other meters": 1, "cancelled": 1}


def test_a_catalogue_with_lead_times_in_weeks_and_zeros_for_none(tmp_path):
    found = read(tmp_path / "a.csv", "part_no,model,Lead time (weeks),Unit,Pack size,Successor\nP,M,3,EA,0,0\n")
    assert records(found, ["lead_time_days", "pack_size", "replaced_by"]) == [[21, None, None]]
