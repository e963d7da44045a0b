import csv
import os
import re
import signal
import subprocess
import sys
from datetime import datetime

import openpyxl
import pytest

from pipeline.common.progress import silent
from pipeline.database.connection import open_database
from pipeline.database.views.registry import VIEWS
from pipeline.output import export, workbook
from tests.pipeline.output.samples import DOUBTFUL, ORDERING
from tests.pipeline.publication.samples import EARLIER, publish, publish_both


def exported(engine, out, progress=silent):
    export(engine, out, progress)
    return openpyxl.load_workbook(out / "norms.xlsx")


def header_line(page):
    return page[page.auto_filter.ref][0][0].row


def cells(page, name):
    columns = page.iter_cols(min_row=header_line(page))
    return next(column[1:] for column in columns if column[0].value.partition("\n")[0] == name)


def values(page, name):
    return [cell.value for cell in cells(page, name)]


@pytest.fixture
def engine(tmp_path):
    return publish_both(open_database(f"sqlite:///{tmp_path}/a.db"))


def test_both_databases_give_the_same_files_from_one_state(engine, new_postgres, tmp_path):
    other = publish_both(open_database(new_postgres()))
    books = [
        exported(source, tmp_path / name, lambda _, done, __, source=source: done == 1 and publish(source, EARLIER))
        for name, source in (("a", engine), ("b", other))
    ]
    for name in set(VIEWS) - {"publication_history"}:
        assert (tmp_path / "a" / f"{name}.csv").read_bytes() == (tmp_path / "b" / f"{name}.csv").read_bytes(), name
    for title in set(books[0].sheetnames) - {"About"}:
        assert list(books[0][title].values) == list(books[1][title].values)
    assert values(books[0]["Norms"], "per_100_machines_year") == [50, 2, 1, 3]
    with (tmp_path / "b" / "norm_changes.csv").open(encoding="utf-8", newline="") as stream:
        rows = [(row["name"], row["change"]) for row in csv.DictReader(stream)]
    assert rows == [("Belt", "10.0"), ("Hose", ""), ("Seal", "0.0"), ("Pin", "1.0"), ("'=1+1", "")]


def test_the_workbook_keeps_text_as_text_and_explains_every_column(engine, tmp_path):
    book = exported(engine, tmp_path)
    norms, stock = book["Norms"], book["Stock by dealer"]
    assert values(norms, "part_no")[0] == "00123"
    assert values(norms, "name")[-1] == "=1+1"
    assert values(stock, "name")[2:] == ["<r><t>x</t></r>", "<b>x</b>"]
    assert values(stock, "peak_month")[0] == datetime(2025, 7, 1)
    assert values(stock, "stock_value") == [40, None, 0, 10]
    assert not any(cell.data_type == "f" for page in book for row in page for cell in row)
    assert (norms.freeze_panes, norms.auto_filter.ref) == ("C2", "A1:I5")
    assert norms["D1"].value == "per_100_machines_year\n(parts per 100 machines a year)"
    rate = cells(book["Parameters"], "failure_rate")[0]
    assert (rate.value, rate.number_format) == (1.234e-7, "0.00E+00")
    explained = {(sheet, column) for sheet, column, _, meaning in book["Columns"].values if meaning}
    for page in book.worksheets[:-2]:
        assert {(page.title, cell.value.partition("\n")[0]) for cell in page[header_line(page)]} <= explained
    assert {("As of", "2024-12-31"), ("Note", "=Two lines")} <= set(book["About"].values)


def test_the_first_sheet_says_what_to_order_what_it_costs_and_what_it_buys(db, tmp_path):
    publish(engine := open_database(db), ORDERING)
    book = exported(engine, tmp_path)
    first, plan = book.worksheets[0], book["Purchase plan"]
    assert (first.title, first["A1"].value, first["A2"].value) == ("What to order", "Order now", "Fill rate")
    assert first["B1"].value.startswith("From suppliers: 12 pieces on 1 line, for 120.")
    assert list(zip(*(values(first, name) for name in ("dealer", "part_no", "order_qty")), strict=True)) == [
        ("Hub", "00123", 12),
        ("North Yard", "00123", 4),
        ("North Yard", "same", 7),
    ]
    assert [values(plan, name) for name in ("order_qty", "2025-01-01", "2025-02-01", "2025-06-01", "is_counted")] == [
        [28, 50, 4],
        [12, None, 4],
        [None, None, None],
        [16, 50, None],
        [True, False, True],
    ]
    assert (values(book["Surplus"], "surplus"), values(book["Surplus"], "needed_by")) == ([7, 3], [None, "North Yard"])
    assert book["Stock by dealer"]["D1"].value == "fill_rate"


def test_without_a_count_the_first_sheet_gives_the_levels_and_no_order(engine, tmp_path):
    earlier = exported(engine, tmp_path)
    assert values(earlier.worksheets[0], "stock_level") == [4, 9, 1]
    assert not {"Surplus", "Transfers", "Warehouse stock"} & set(earlier.sheetnames)
    publish(engine, {"orders": ORDERING["orders"][["dealer", "part_no", "stock_level"]]})
    assert values(exported(engine, tmp_path).worksheets[0], "stock_level") == [12, 20, 4, 9, 1]
    assert not list(tmp_path.glob("orders/*"))


def test_the_first_sheet_names_missing_parts_and_leads_with_the_lines_to_review(engine, tmp_path):
    publish(engine, DOUBTFUL)
    book = exported(engine, tmp_path)
    first = book.worksheets[0]
    lead = dict(first.iter_rows(max_row=header_line(first) - 2, max_col=2, values_only=True))
    assert list(lead)[:4] == ["Order now", "Missing", "Review", "Replaces"]
    assert lead["Missing"].endswith(": pump.")
    assert lead["Surplus"] == "Open orders worth 22 could be cancelled."
    assert (values(first, "part_no"), values(first, "used_since_count")) == (["same", "00123"], [0, 3])
    assert (values(book["To cancel"], "part_no"), values(book["To cancel"], "cancel_qty")) == (["zero"], [11])


def test_sheets_about_machines_stay_away_where_there_are_only_sales(engine, tmp_path):
    publish(engine, {name: ORDERING[name] for name in ("network_demand", "demand", "stock")})
    titles = ["What to order", "Stock by dealer", "Demand", "Demand by dealer", "Columns", "About"]
    assert exported(engine, tmp_path).sheetnames == titles


KILLED = """
import os, signal, sys
from pathlib import Path
from pipeline.database.connection import open_database
from pipeline.output import export, sheet_rows
from pipeline.output.report.shards import Shards
db, out, place = sys.argv[1:]
setattr(*{"workbook": (sheet_rows, "_cells"), "report": (Shards, "finish")}[place],
        lambda *_: os.kill(os.getpid(), signal.SIGKILL))
export(open_database(db), Path(out))
"""


@pytest.mark.parametrize("place", ["workbook", "report"])
def test_the_next_export_removes_what_a_killed_one_left(engine, tmp_path, place):
    out, temporary = tmp_path / "out", tmp_path / "tmp"
    temporary.mkdir()
    export(engine, out)
    (out / ".mine.draft").touch()

    def names():
        return sorted(re.sub("files-[0-9a-f]+", "files", str(path)) for path in out.rglob("*"))

    whole = names()
    command = [sys.executable, "-c", KILLED, str(engine.url), out, place]
    assert subprocess.run(command, env=os.environ | {"TMPDIR": str(temporary)}).returncode == -signal.SIGKILL
    assert len(names()) > len(whole)
    export(engine, out)
    assert names() == whole
    assert not list(temporary.iterdir())


def test_a_long_table_is_split_and_never_cut(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 2)
    monkeypatch.setattr(workbook, "_header_line", lambda *_: 0)
    book = exported(engine, tmp_path)
    pages = [values(page, "per_100_machines_year") for page in book if page.title.startswith("All methods")]
    assert pages == [[50, pytest.approx(0.3)], [2, 1], [3]]
    assert [title for title in book.sheetnames if title.startswith("Norms")] == ["Norms", "Norms 2"]
