import csv
from datetime import datetime

import openpyxl
import pytest

from pipeline.common.progress import silent
from pipeline.database.connection import open_database
from pipeline.database.views.registry import VIEWS
from pipeline.output import export, workbook
from tests.pipeline.publication.samples import EARLIER, publish, publish_both


def exported(engine, out, progress=silent):
    export(engine, out, progress)
    return openpyxl.load_workbook(out / "norms.xlsx")


def cells(page, name):
    return next(column[1:] for column in page.columns if column[0].value.partition("\n")[0] == name)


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
        assert {(page.title, cell.value.partition("\n")[0]) for cell in page[1]} <= explained
    assert {("As of", "2024-12-31"), ("Note", "=Two lines")} <= set(book["About"].values)


def test_a_long_table_is_split_and_never_cut(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 2)
    book = exported(engine, tmp_path)
    pages = [values(page, "per_100_machines_year") for page in book if page.title.startswith("All methods")]
    assert pages == [[50, pytest.approx(0.3)], [2, 1], [3]]
    assert [title for title in book.sheetnames if title.startswith("Norms")] == ["Norms", "Norms 2"]
