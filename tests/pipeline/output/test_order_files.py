"""Each place's order list as files."""

import csv
from datetime import datetime

import openpyxl
import pytest

from pipeline.database.connection import open_database, reading
from pipeline.output import order_files
from pipeline.tables import TABLES
from tests.pipeline.output.samples import DOUBTFUL, FAILED, ORDERING, TOO_MANY
from tests.pipeline.publication.samples import LATER, publish, table


@pytest.fixture
def write(new_db, tmp_path):
    """A function that publishes tables, writes the order lists and returns the names in their folder."""
    engine = open_database(new_db(migrated=True))

    def write(frames):
        publish(engine, frames)
        with reading(engine) as connection:
            order_files.write_orders(connection, tmp_path / "orders")
        return {path.name for path in tmp_path.glob("orders/*")}

    return write


def lines(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def orders_of(*dealers):
    return {"orders": table("dealer part_no order_qty", *((name, "P", n) for n, name in enumerate(dealers, 1)))}


def test_a_list_has_only_that_places_lines_to_order_and_its_text_stays_text(write, tmp_path):
    assert write(ORDERING) == {
        f"{name}-order.{kind}" for name in ("Hub", "North_Yard", "south") for kind in ("csv", "xlsx")
    }
    found = lines(tmp_path / "orders/North_Yard-order.csv")
    assert [(row["part_no"], row["name"], row["order_qty"], row["order_value"]) for row in found] == [
        ("00123", "Belt", "4", "40.0"),
        ("same", "'=1+1", "7", ""),
    ]
    page = openpyxl.load_workbook(tmp_path / "orders/North_Yard-order.xlsx").active
    assert list(page.iter_rows(min_row=2, max_col=9, values_only=True)) == [
        ("North Yard", "00123", "Belt", 4, 4, 10, 40, "current", datetime(2024, 12, 31)),
        ("North Yard", "same", "=1+1", 7, 1, None, None, "old", datetime(2024, 12, 31)),
    ]
    assert page["C3"].data_type == "s"
    assert not set(TABLES["inventory"].required) <= set(found[0])


def test_odd_names_stay_inside_the_folder_and_never_share_a_file(write, tmp_path):
    dealers = ["../../up", "a/b", "A\\B", "a b", "..", "=", "Д" * 200, "Д" * 201, "x-order"]
    names = write(orders_of(*dealers))
    assert len({name.casefold() for name in names}) == 2 * len(dealers)
    found = {row["dealer"].lstrip("'"): row["order_qty"] for p in tmp_path.glob("orders/*.csv") for row in lines(p)}
    assert found == {name: str(n) for n, name in enumerate(dealers, 1)}


def test_an_outdated_list_is_removed_and_a_users_file_is_not(write, tmp_path):
    write(orders_of("North", "South"))
    (tmp_path / "orders/my-order.csv").write_text("mine")
    (tmp_path / "orders/South-order.csv").unlink()
    assert write(orders_of("NORTH")) == {"North-order.csv", "North-order.xlsx", "my-order.csv"}
    assert write(LATER) == {"my-order.csv"}


def test_a_list_from_an_interrupted_export_is_removed_too(write, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(order_files, "write_sheets", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            write(orders_of("North"))
    assert write(LATER) == set()


def test_a_list_says_what_to_review_what_it_lacks_and_what_it_replaces_and_stays_a_plain_table(write, tmp_path):
    write(DOUBTFUL)
    found = lines(tmp_path / "orders/North_Yard-order.csv")
    shown = [(r["part_no"], int(r["order_qty"]), r["supplier"], r["needs_review"], r["review_reason"]) for r in found]
    assert shown == [("same", 900, "", "true", TOO_MANY), ("00123", 4, "'=Acme", "false", "")]
    book = openpyxl.load_workbook(tmp_path / "orders/North_Yard-order.xlsx")
    for words in (found[1]["list_note"], str(list(book["Read first"].values))):
        assert "by hand: pump." in words
        assert "1 line, worth 9," in words
        assert "replaces the list of 2024-12-30" in words
    assert (book.active.title, book.active.max_row, book.active["K2"].value) == ("Order", 3, True)
    assert [(str(each.sqref), each.rules[0].formula) for each in book.active.conditional_formatting] == [
        ("A2:N3", ["$K2"])
    ]
    # A place whose only need is unknown has not "nothing to order".
    (only,) = lines(tmp_path / "orders/south-order.csv")
    assert (only["part_no"], only["order_qty"], only["note"]) == ("pump", "", FAILED)
    assert "replaces" not in only["list_note"]
    assert openpyxl.load_workbook(tmp_path / "orders/south-order.xlsx").sheetnames == ["Order", "Read first"]
