"""Orders with their lines under them, two-row headers, several parts on a line, and columns that mislead."""

import json
import random

import pandas as pd
import pytest

from pipeline.intake import FileRefused
from pipeline.intake.formats import delimited
from tests.pipeline.intake.files import as_csv, as_html, notes, read, records, rejections, set_apart, values

HEADER = ["Work order", "Machine", "Date", "Meter", "Part no", "Qty"]


def _flat(order, parts):
    return [[*order, *part] for part in parts]


def _first_line_only(order, parts):
    return [[*(order if index == 0 else [""] * 4), *part] for index, part in enumerate(parts)]


def _heading_row(order, parts):
    return [[*order, "", ""], *_flat([""] * 4, parts)]


def _number_on_every_line(order, parts):
    return [[*order, "", ""], *_flat([order[0], "", "", ""], parts)]


def _with_subtotal(order, parts):
    return [*_first_line_only(order, parts), ["", "", "", "", "Subtotal", sum(count for _, count in parts)]]


@pytest.mark.parametrize("by_machine", [False, True])
@pytest.mark.parametrize("block_rows", [7, 10_000])
@pytest.mark.parametrize("lay_out", [_flat, _first_line_only, _heading_row, _number_on_every_line, _with_subtotal])
def test_every_layout_of_random_orders_gives_their_lines(tmp_path, monkeypatch, lay_out, block_rows, by_machine):
    monkeypatch.setattr(delimited, "BLOCK_ROWS", block_rows)
    rng, rows, expected = random.Random(f"{lay_out.__name__}{block_rows}"), [], []
    for number in range(40):
        machine, day, meter = f"M{number // 3}", f"2021-03-{rng.randint(10, 28)}", rng.choice([None, 100 + number])
        parts = [(f"P{code}", rng.randint(1, 4)) for code in rng.sample(range(30), rng.randint(1, 4))]
        if by_machine and number % 3 == 0:
            rows.append(["", machine, "", "", "", ""])
        rows += lay_out([f"W{number}", "" if by_machine else machine, day, meter], parts)
        expected += [[machine, pd.Timestamp(day).date(), meter, *part] for part in parts]
    for place in sorted(rng.sample(range(1, len(rows)), 4), reverse=True):
        rows[place:place] = [["Page 2"], HEADER]
    found = read(tmp_path / "a.csv", as_csv([HEADER, *rows]))
    assert rejections(found) == {}
    assert records(found, ["machine_id", "failed_on", "meter", "part_no", "quantity"]) == expected


@pytest.mark.parametrize(
    ("rows", "kept", "rejected"),
    [
        (["1,M1,2021-03-04,,A,1", "2,,2021-03-05,,B,1", "3,M2,2021-03-06,,C,1"], "A C", [3]),
        (["1,M1,2021-03-04,,A,1", "2,,,,B,1"], "A", [3]),
        (["1,M1,2021-03-04,,A,1", ",M2,,,B,1"], "A", [3]),
        (["1,M1,2021-03-04,,A,1", "Total,,,,,1", ",,,,B,1"], "A", [4]),
        (["1,M1,2021-03-04,,A,1", "2,M2,2021-03-04,1,5,B,1", ",,,,C,1"], "A", [3, 4]),
        (["1,M1,2021-03-04,,A,1", "2,M2,2021-03-05,,,", "3,M3,2021-03-06,,C,1"], "A C", [3]),
        (["1,M1,2021-03-04,,A,1", "2,M2,2021-03-05,,A,2", ",,,,A,3", "3,M1,2021-03-06,,B,1", ",,,,B,1"], "A A B", []),
        (["1,M1,2021-03-04,,A,1", "2,M1,2021-03-05,,B,2", ",M1,,,,3"], "A B", []),
        (["1,M1,2021-03-04,,A,1", ",,,,Printed by KL,"], "A", []),
        ([",M1,2021-03-04,,,", ",,,,A,1", ",,2021-03-05,,,", ",,,,B,1"], "A", [5]),
    ],
    ids=[
        "counter sale",
        "other order",
        "other machine",
        "after a total",
        "under a shifted row",
        "no part",
        "part subtotals",
        "machine subtotal",
        "footer",
        "heading without a machine",
    ],
)
def test_rows_that_are_no_lines_of_the_order_above(tmp_path, rows, kept, rejected):
    found = read(tmp_path / "a.csv", "\n".join([",".join(HEADER), *rows, ""]))
    assert (values(found, "part_no"), list(rejections(found))) == (kept.split(), rejected)


def test_an_orders_status_holds_for_its_lines_but_a_lines_does_not(tmp_path):
    rows = "M1,2021-03-04,Cancelled,A\n,,,B\nM2,2021-03-05,Done,C\n,,,D\n"
    found = read(tmp_path / "a.csv", f"Machine,Date,Status,Part\n{rows}")
    assert (values(found, "part_no"), set_apart(found)) == (["C", "D"], {"cancelled": 2})
    assert values(read(tmp_path / "a.csv", f"Machine,Date,Line status,Part\n{rows}"), "part_no") == [*"BCD"]


def test_an_odoo_export(tmp_path):
    text = """Repair Reference,Lot/Serial,Date,Status,Parts/Type,Parts/Product,Parts/Quantity,Parts/Unit of Measure
RO/1,SN7,2021-03-04 10:00:00,Repaired,Add,[B-7] Belt,2.00,Units
,,,,Remove,[B-7] Belt,2.00,Units
,,,,Add,[F-1] Filter,1.00,Units
"""
    found = read(tmp_path / "a.csv", text)
    assert records(found, ["machine_id", "part_no", "quantity"]) == [["SN7", "B-7", 2], ["SN7", "F-1", 1]]


@pytest.mark.parametrize(
    ("text", "name", "expected"),
    [
        (
            "Machine,Date,Part\nM9,2021-03-04,A\n,2021-03-09,B\nM10,2021-01-04,A\n,2021-02-09,B\n",
            "machine_id",
            "M9 M9 M10 M10",
        ),
        ("Machine,Date,Meter\nM1,,\n,2021-03-04,5\n,2021-04-04,9\nM2,,\n,2021-03-04,7\n", "machine_id", "M1 M1 M2"),
        ("Model,Part no\nT1,\n,A\n,B\nT2,\n,A\n", "model", "T1 T1 T2"),
        ("Warehouse,Part no,On hand,Date\nNord,,9,\n,A,4,2021-03-04\n,B,5,2021-03-04\n", "dealer", "Nord Nord"),
    ],
)
def test_rows_grouped_under_a_name(tmp_path, text, name, expected):
    found = read(tmp_path / "a.csv", text)
    assert (values(found, name), rejections(found)) == (expected.split(), {})


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("Machine,Failure,,Part,,", ",Date,Meter,Name,No.,Qty"),
        ("Machine,Date,Meter,Part,Part,Quantity", "Machine,Date,Meter,Name,Number,Used"),
        (",,,Part,,", "Machine,Date,Meter,Name,Number,Qty"),
        ("Vehicle details,Failure,,Parts replaced,,", "No.,Date,Odometer,Description,Code,Qty"),
        ("Fleet,Failure,Meter,Part,Part,", "No,Date,km,Description,Code,Qty"),
        ("Машина,Відмова,,Деталь,,", ",Дата,Напрацювання,Назва,Код,Кількість"),
        ("Maschine,Ausfall,,Teil,,", "Nr.,Datum,Zählerstand,Bezeichnung,Nummer,Menge"),
    ],
)
def test_a_header_of_two_rows(tmp_path, upper, lower):
    page = f"{upper}\n{lower}\nM,2021-03-04,700,Belt,B-7,2\n"
    found = read(tmp_path / "a.csv", f"Report\n{page}{page}M,never,700,Belt,B-7,2\n")
    names = ["machine_id", "meter", "part_no", "quantity"]
    assert (records(found, names), list(rejections(found))) == ([["M", 700, "B-7", 2]] * 2, [8])
    back = pd.DataFrame([json.loads(found[0].rejected["row"][0].replace("never", "2021-03-04"))])
    assert records(read(tmp_path / "b.csv", back.to_csv(index=False)), names) == [["M", 700, "B-7", 2]]


def test_the_last_services_meter_is_not_the_failures(tmp_path):
    page = """<table><tr><th rowspan=2>Machine<th rowspan=2>Part<th colspan=2>Last service<th colspan=2>Repair
        <tr><th>Date<th>Odometer<th>Date<th>Odometer<tr><td>M<td>P<td>2020-01-01<td>5<td>2021-03-04<td>9</table>"""
    found = read(tmp_path / "a.xls", page)
    assert (str(values(found, "failed_on")[0]), values(found, "meter")) == ("2021-03-04", [9])
    rows = [["Machine", "Part", "Date", "Meter", ""], ["", "", "", "Last service", "At failure"]]
    assert values(read(tmp_path / "a.xls", as_html([*rows, ["M", "P", "2021-03-04", 5, 9]])), "meter") == [9]


def test_a_first_record_without_digits_or_a_title_is_no_half_of_the_header(tmp_path):
    assert values(read(tmp_path / "a.csv", "Part,Model,Unit,Name\nBELT,Tractor,EA,\n"), "part_no") == ["BELT"]
    assert values(read(tmp_path / "a.csv", "Part,Model\nKIT,L\n"), "part_no") == ["KIT"]
    found = read(tmp_path / "a.csv", "Dealer,Nord\nNo,Machine,Model,In service\n1,M,T,2021-03-04\n")
    assert values(found, "dealer") == [None]
    found = read(tmp_path / "a.csv", "Dealer:,Nord,Part:,all\nMachine,Date,Meter,Number\nM,2021-03-04,5,1\n")
    assert found[0].kind == "readings"


@pytest.mark.parametrize(
    "header",
    [
        "Part 1,Qty 1,Part 2,Qty 2,Part 3,Qty 3",
        "Part no,Qty,Part no 2,Qty 2,Part no 3,Qty 3",
        "Part number,Qty,Part number,Qty,Part number,Qty",
        "Part,Qty,Part.1,Qty.1,Part.2,Qty.2",
        "1st part,1st part qty,2nd part,2nd part qty,3rd part,3rd part qty",
        "Teilenummer1,Menge1,Teilenummer2,Menge2,Teilenummer3,Menge3",
    ],
)
def test_several_parts_on_a_line(tmp_path, header):
    rows = "".join(f"M,2021-03-04,{parts}\n" for parts in ("A,1,B,2,C,", ",,D,4,,", "E,5,F,many,,"))
    found = read(tmp_path / "a.csv", f"Machine,Date,{header}\n{rows}Machine,Date,{header}\n")
    expected = [[2, "A", 1], [2, "B", 2], [2, "C", None], [3, "D", 4], [4, "E", 5]]
    assert (records(found, ["line", "part_no", "quantity"]), list(rejections(found))) == (expected, [4])
    back = pd.DataFrame([json.loads(found[0].rejected["row"][0].replace("many", "6"))])
    assert records(read(tmp_path / "b.csv", back.to_csv(index=False)), ["part_no", "quantity"]) == [["F", 6]]


@pytest.mark.parametrize(
    ("header", "cells", "is_read"),
    [
        ("Invoice,Note,Position", ["7,,10", "7,,20", "8,,10"], False),
        ("Ref,Note,Position", ["7,,000010", "8,,000015"], False),
        ("Job,Note,Позиция", ["7,,1", "7,,2", "8,,1"], False),
        ("Note,Order,Position", [",7,2", ",8,3"], False),
        ("Job,Note,Position", ["7,,3", "7,,4", "8,,1"], True),
        ("Note,Order,Position", [",7,left", ",8,right"], True),
        ("Job,Note,Fitting position", ["7,,10", "8,,20"], True),
        ("Ref,Note,position", ["7,,10", "8,,20"], True),
    ],
)
def test_an_orders_line_numbers_are_no_positions(tmp_path, header, cells, is_read):
    text = f"Machine,Part,Date,{header}\n" + "".join(f"M,P,2021-03-04,{row}\n" for row in cells)
    found = read(tmp_path / "a.csv", text)
    assert ("position" in found[0].columns, "numbers the lines" in notes(found)) == (is_read, not is_read)
    assert "position" in read(tmp_path / "a.csv", columns={header.split(",")[-1]: "position"})[0].columns


@pytest.mark.parametrize(
    ("header", "row", "machine", "unit"),
    [
        ("Unit", "T7", "T7", None),
        ("Serial no,Unit", "S1,T7", "T7", None),
        ("Serial no,Unit", "S1,km", "S1", "km"),
        ("Vehicle,Unit", "V1,Roads", "V1", None),
    ],
)
def test_unit_is_a_fleet_number_or_a_unit_as_its_cells_show(tmp_path, header, row, machine, unit):
    found = read(tmp_path / "a.csv", f"{header},Model,In service\n{row},T1,2021-03-04\n")
    assert records(found, ["machine_id", "meter_unit"]) == [[machine, unit]]


@pytest.mark.parametrize("periods", ["Jan,Feb,Mar", "31.01.2021,28.02.2021", "Jan-21,Feb-21", "h 01/2021,h 02/2021"])
def test_a_wide_table_is_explained(tmp_path, periods):
    with pytest.raises(FileRefused, match=r"wide table.*a row for each reading"):
        read(tmp_path / "a.csv", f"Vehicle,{periods}\nM,5,6\n")


def test_a_row_that_numbers_the_columns_is_skipped_and_look_alike_letters_are_read(tmp_path):
    found = read(tmp_path / "a.csv", "Модель;Код деталi;Кiлькiсть\n1;2;3\nT1;P;4\n")
    assert records(found, ["part_no", "qty_per_machine"]) == [["P", 4]]
    assert found[0].guessed == {"qty_per_machine"}


@pytest.mark.parametrize(
    ("header", "cells", "doubtful"),
    [
        ("Causal part", ["Q", ""], True),
        ("Billing status", ["x", "y"], True),
        ("Outcome", ["Paid", "Declined"], True),
        ("Amount", ["50", "-50"], True),
        ("Mass", ["EA", "L"], True),
        ("Amount", ["50", "70"], False),
        ("Part name", ["Belt", "Hose"], False),
        ("Unit price", ["5", "6"], False),
        ("Void date", ["", ""], False),
        ("Credit", ["y", "n"], False),
    ],
)
def test_only_unread_columns_that_may_change_the_meaning_are_named(tmp_path, header, cells, doubtful):
    text = f"Machine,Part no,Date,{header}\n" + "".join(f"M,P,2021-03-04,{cell}\n" for cell in cells)
    assert read(tmp_path / "a.csv", text, columns={"Credit": ""})[0].unread == (header,) * doubtful


def test_of_a_systems_several_dates_the_one_nearest_the_event_is_read(tmp_path):
    text = "WONUM,ASSETNUM,ITEMNUM,TRANSDATE,ACTUALDATE\n1,M,P,2021-04-01,2021-03-04\n"
    assert read(tmp_path / "a.csv", text)[0].headers["failed_on"] == "ACTUALDATE"


@pytest.mark.parametrize("machines", [("M7", "M2", "M5"), ("M1", "M2", "M1")])
def test_many_counter_sales_in_a_log_are_not_given_to_the_machine_above(tmp_path, machines):
    rows = "".join(f"{machine},2021-03-04,A\n,2021-03-04,B\n" for machine in machines)
    found = read(tmp_path / "a.csv", f"Machine,Date,Part\n{rows}")
    assert (values(found, "part_no"), list(rejections(found))) == ([*"AAA"], [3, 5, 7])
