from datetime import date

import pytest

from pipeline.intake import FileRefused
from tests.pipeline.intake.files import as_xlsx, read, records, rejections, set_apart, skipped, tables, values

MARCH, APRIL = date(2024, 3, 1), date(2024, 4, 1)


def of_kind(found, kind):
    return [table for table in tables(found) if table.kind == kind]


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("a.csv", "part_no,sold_on,quantity"),
        ("a.csv", "Part no,Date,Qty sold"),
        ("a.csv", "Item,Invoice date,Quantity"),
        ("Sales2024.csv", "Part no,Date,Qty"),
    ],
)
def test_lines_of_sales(tmp_path, name, header):
    found = read(tmp_path / name, f"{header}\nA,2024-03-01,3\nA,2024-04-01,-1\nA,2024-04-01,0\n")
    assert records(of_kind(found, "sales"), ["part_no", "sold_on", "quantity"]) == [["A", MARCH, 3], ["A", APRIL, -1]]


def test_a_part_a_date_and_a_quantity_may_be_anything(tmp_path):
    with pytest.raises(FileRefused, match=r'If these are sales, set columns = { "Date" = "sold_on" }'):
        read(tmp_path / "a.csv", "Part no,Date,Qty\nA,2024-03-01,3\n")
    assert read(tmp_path / "a.csv", columns={"Date": "sold_on"})[0].kind == "sales"
    assert read(tmp_path / "stock.csv", "Part no,Date,Qty\n")[0].kind == "inventory"


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("lost", ["2,no", "3,yes"]),
        ("Status", ["2,Invoiced", "3,Lost sale"]),
        ("Lost qty", ["2,3"]),
        ("Lost", ["2,", "0,3"]),
    ],
)
def test_lost_sales(tmp_path, header, lines):
    found = read(
        tmp_path / "a.csv", f"part_no,sold_on,quantity,{header}\n" + "".join(f"A,2024-03-01,{x}\n" for x in lines)
    )
    assert records(found, ["quantity", "lost"]) == [[2, None], [3, 1]]


INVOICES = """Invoice,Date,Dealer,Machine,Part no,Qty,Status
1,2024-03-01,North,M1,A,1,Paid
2,2024-03-01,North,,A,4,Paid
3,2024-04-01,South,COUNTER,A,-1,Paid
4,2024-04-01,South,,B,2,Void
5,someday,South,,B,2,Paid
"""


def test_the_counter_lines_of_an_invoice_export_are_sales(tmp_path):
    found = read(tmp_path / "a.csv", INVOICES)
    (log,), (sales,) = of_kind(found, "repairs"), of_kind(found, "sales")
    assert values([log], "machine_id") == ["M1"]
    assert records([sales], ["dealer", "sold_on", "quantity"]) == [["North", MARCH, 4], ["South", APRIL, -1]]
    assert (sales.cancelled["part_no"].tolist(), set_apart(found)) == (["B"], {"cancelled": 1})
    assert rejections(found) == {6: "failed_on 'someday' is not a date"}


def test_in_a_workshops_log_a_line_without_a_machine_is_a_slip(tmp_path):
    log = "Machine,Part no,Date\n,A,2024-03-01\n"
    assert rejections(read(tmp_path / "a.csv", log)) == {2: "machine_id is missing"}
    assert values(of_kind(read(tmp_path / "a.csv", counter_sales=True), "sales"), "part_no") == ["A"]
    assert not of_kind(read(tmp_path / "a.csv", INVOICES, counter_sales=False), "sales")


@pytest.mark.parametrize(
    "months",
    [
        "2024-03,2024-04",
        "MAR24,APR24",
        "Qty 03/2024,Qty 04/2024",
        "202403,202404",
        "31.03.2024,30.04.2024",
        "3/1/2024,4/1/2024",
    ],
)
def test_a_column_for_each_month(tmp_path, months):
    found = read(tmp_path / "a.csv", f"Part no,{months},Total\nA,0,2,2\nB,,x,\nTotal,0,2,2\n")
    assert records(found, ["part_no", "sold_on", "quantity", "month_total"]) == [
        ["A", MARCH, 0, 1],
        ["A", APRIL, 2, 1],
        ["B", MARCH, None, 1],
    ]
    assert rejections(found) == {3: "quantity 'x' is not a number"}


def test_the_other_columns_of_a_table_of_months_describe_its_parts(tmp_path):
    rows = [
        ["Item", "Branch", "Description", "Lead time (weeks)", "Price", MARCH, APRIL],
        ["007", "North", "Seal", 2, 1.5, 4, 5],
    ]
    found = read(tmp_path / "a.xlsx", as_xlsx({"Sheet1": rows}))
    assert records(of_kind(found, "sales"), ["dealer", "quantity"]) == [["North", 4], ["North", 5]]
    described = records(of_kind(found, "parts"), ["part_no", "model", "name", "lead_time_days", "unit_cost"])
    assert described == [["007", None, "Seal", 14, 1.5]]


@pytest.mark.parametrize(
    ("name", "months"), [("a.csv", "Jan,Feb"), ("a.csv", "2024-03-04,2024-03-11"), ("forecast.csv", "2024-03,2024-04")]
)
def test_other_periods_and_other_things_are_no_months_of_sales(tmp_path, name, months):
    with pytest.raises(FileRefused, match="a column for each period"):
        read(tmp_path / name, f"Part no,{months}\nA,1,2\n")


def test_the_side_sheets_of_a_repair_log_neither_count_nor_hold_it_back(tmp_path):
    sheets = {
        "Log": [["Machine", "Part no", "Date"], ["M1", "A", MARCH]],
        "Pivot": [["Part no", MARCH, APRIL], ["A", 1, 0]],
        "By season": [["Part no", "Jan", "Feb"], ["A", 0, 0]],
        "Left": [["Item", "Stock"], ["A", 3]],
        "Legend": [["Item", "Description"], ["Date", "of the repair"]],
    }
    found = read(tmp_path / "a.xlsx", as_xlsx(sheets))
    assert ([table.kind for table in tables(found)], list(skipped(found))) == (["repairs"], list(sheets)[1:])


def test_a_month_in_place_of_a_day_makes_a_total(tmp_path):
    found = read(tmp_path / "a.csv", "Part no,Month,Qty sold\nA,2024-03,0\nA,April 2024,5\nB,2024-04-01,2\n")
    assert records(found, ["sold_on", "quantity", "month_total"]) == [[MARCH, 0, 1], [APRIL, 5, 1], [APRIL, 2, None]]


def test_months_have_thousands_and_their_units_and_footers_are_no_parts(tmp_path):
    found = read(tmp_path / "a.csv", 'Part no,2024-03,2024-04\n,pcs,pcs\nA,4,"1,200"\n,4,"1,200"\nConfidential\n')
    assert (records(found, ["part_no", "quantity"]), rejections(found)) == ([["A", 4], ["A", 1200]], {})
