"""Each dealer's files stay that dealer's, and no old file passes for a new one."""

import csv
import os
import shutil
from pathlib import Path

import openpyxl
import pytest

import sparenorms
from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database
from pipeline.output import export
from tests.pipeline.publication.samples import publish, table

RELEASED_HEADER = "dealer,part_no,name,order_qty,pack_size,unit_cost,order_value,count_state,as_of"


@pytest.fixture
def order(new_sqlite, tmp_path):
    """A function that publishes each dealer's pieces and exports. It returns the lines of each CSV order list."""
    engine = open_database(new_sqlite)

    def order(pieces):
        publish(engine, {"orders": table("dealer part_no order_qty", *((name, "P", n) for name, n in pieces.items()))})
        export(engine, tmp_path)
        return lists_in(tmp_path / "orders")

    return order


@pytest.fixture
def new_sqlite(migrated_sqlite, tmp_path):
    return f"sqlite:///{shutil.copyfile(migrated_sqlite, tmp_path / 'a.db')}"


def lists_in(folder, columns=("dealer", "order_qty")):
    tables = {path.name: path.read_text(encoding="utf-8-sig").splitlines() for path in folder.glob("*.csv")}
    return {name: [tuple(row[c] for c in columns) for row in csv.DictReader(lines)] for name, lines in tables.items()}


def test_a_name_stays_with_its_dealer_when_they_need_nothing_leave_or_come_back(order, tmp_path):
    assert order({"Agro": 1, "Agro+": 2}) == {"Agro-order.csv": [("Agro", "1")], "Agro-order-2.csv": [("Agro+", "2")]}
    assert order({"Agro": 0, "Agro+": 3}) == {"Agro-order.csv": [], "Agro-order-2.csv": [("Agro+", "3")]}
    shutil.rmtree(tmp_path / "orders")
    assert order({"Agro!": 4, "Agro+": 5}) == {
        "Agro-order-3.csv": [("Agro!", "4")],
        "Agro-order-2.csv": [("Agro+", "5")],
    }
    assert order({"AGRO": 6}) == {"Agro-order.csv": [("AGRO", "6")]}


@pytest.mark.parametrize("kept", ["csv", "xlsx"])
def test_a_list_left_by_release_454d927_keeps_its_dealer(order, tmp_path, kept):
    """That release noted only the files' names. An ordering system may have taken one of the two away."""
    (folder := tmp_path / "orders").mkdir()
    for name, dealer in (("Agro-order", "+Agro"), ("Gone-order", "Gone"), ("Gone-order-2", "Gone")):
        if kept == "csv":
            (folder / f"{name}.csv").write_text(
                f"{RELEASED_HEADER}\r\n{dealer.replace('+', chr(39) + '+')},P,,1,,,,,\r\n"
            )
        else:
            book = openpyxl.Workbook()
            book.active.append(RELEASED_HEADER.split(","))
            book.active.append([dealer, "P", None, 1])
            book.save(folder / f"{name}.xlsx")
    (folder / ".written").write_text("Agro-order.csv\nAgro-order.xlsx\nGone-order.csv\nGone-order.xlsx\n")
    found = order({"&Agro": 2, "+Agro": 3})
    assert (found["Agro-order.csv"], found["Agro-order-2.csv"]) == ([("'+Agro", "3")], [("&Agro", "2")])
    assert [path.name for path in folder.glob("Gone*")] == [f"Gone-order-2.{kept}"]  # the user's own copy


def test_a_dealer_with_nothing_to_order_is_told_so_and_one_without_a_count_is_not(order, tmp_path):
    assert order({"North": 0, "South": None}) == {"North-order.csv": []}
    assert (tmp_path / "orders/North-order.csv").read_text(encoding="utf-8-sig").startswith(RELEASED_HEADER)
    book = openpyxl.load_workbook(tmp_path / "orders/North-order.xlsx")
    assert book.sheetnames == ["Order", "Nothing to order"]
    assert ("Order now", "North has nothing to order as of 2024-12-31.") in book["Nothing to order"].values


def test_files_of_rejected_rows_stay_with_their_dealer_too(new_sqlite, tmp_path):
    inbox, folder = tmp_path / "inbox", tmp_path / "rejected"
    for number, dealer in enumerate(["Agro", "Agro+"]):
        (inbox / dealer).mkdir(parents=True)
        (inbox / dealer / "repairs.csv").write_text(f"machine_id,part_no,failed_on\nM{number},P,2021-01-01\n")

    def waiting():
        sparenorms.ingest(inbox, db=new_sqlite, direct=True)
        export(open_database(new_sqlite), tmp_path)
        return lists_in(folder, ["machine_id"])

    assert waiting() == {"Agro-repairs.csv": [("M0",)], "Agro-repairs-2.csv": [("M1",)]}
    (tmp_path / ".rejected-dealers.json").unlink()  # as release 454d927 left the folder
    (inbox / "Agro/machines.csv").write_text("machine_id,model,commissioned_on\nM0,T,2020-01-01\n")
    assert waiting() == waiting() == {"Agro-repairs-2.csv": [("M1",)]}


@pytest.mark.parametrize(
    "name", ["current_norms.csv", "norms.xlsx", "orders/A-order.csv", "orders/Gone-order.xlsx", "report/index.html"]
)
def test_a_file_that_is_open_in_excel_is_named_and_marked_and_all_others_are_new(order, tmp_path, monkeypatch, name):
    def contents():
        files = (path for path in tmp_path.glob("**/[!.]*.*") if path.suffix in (".csv", ".xlsx", ".html", ".txt"))
        return {path.relative_to(tmp_path).as_posix(): path.stat().st_mtime for path in files}

    def refusing(act):
        def locked(*paths, **options):
            if Path(paths[-1]) == tmp_path / name:
                raise PermissionError(13, "Permission denied")
            return act(*paths, **options)

        return locked

    order({"A": 1, "B": 1, "Gone": 1})
    for file in contents():
        os.utime(tmp_path / file, (0, 0))
    with monkeypatch.context() as windows:
        windows.setattr(os, "replace", refusing(os.replace))
        windows.setattr(os, "unlink", refusing(os.unlink))
        with pytest.raises(SparenormsError, match=f"{name} cannot be .*Permission denied.*out of date"):
            order({"A": 2, "B": 2})
    assert [file for file, changed in contents().items() if not changed] == [name]
    assert lists_in(tmp_path / "orders")["B-order.csv"] == [("B", "2")]
    assert "Do not use" in (tmp_path / f"{name} IS OUT OF DATE.txt").read_text()
    order({"A": 2, "B": 2})
    assert all(contents().values())
    assert not list(tmp_path.rglob("*.txt"))


def test_an_old_list_that_cannot_be_replaced_is_removed_if_it_can_be(order, tmp_path, monkeypatch):
    def replace(draft, path, act=os.replace):
        if Path(path).name == "A-order.csv":
            raise OSError(28, "No space left on device")
        act(draft, path)

    order({"A": 1, "B": 1})
    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(SparenormsError, match="No space left"):
        order({"A": 2, "B": 2})
    assert lists_in(tmp_path / "orders") == {"B-order.csv": [("B", "2")]}


def test_money_has_no_stray_digits(new_db, tmp_path):
    lines = [("A", "P", 3, 281.03, 3 * 281.03), ("A", "Q", 7, 1.1 / 100, 7 * (1.1 / 100))]
    assert (repr(lines[0][4]), repr(lines[1][3])) == ("843.0899999999999", "0.011000000000000001")
    publish(
        engine := open_database(new_db(migrated=True)),
        {"orders": table("dealer part_no order_qty unit_cost order_value", *lines)},
    )
    export(engine, tmp_path)
    found = lists_in(tmp_path / "orders", ["unit_cost", "order_value"])
    assert found == {"A-order.csv": [("281.03", "843.09"), ("0.011", "0.077")]}
    assert openpyxl.load_workbook(tmp_path / "orders/A-order.xlsx").active["G2"].value == 843.09
