"""A stock list is a snapshot of a place."""

from datetime import date

import pytest

from pipeline.records import accept
from pipeline.records.findings import Kind
from pipeline.records.resolve.editions import series_of
from tests.pipeline.records.office import HEAD, Office, as_lines

PLAIN, BINS = "part_no,on_hand,counted_on", "part_no,bin,on_hand,counted_on"
ORDERS = "order_no,part_no,open_qty,ordered_on,due_on"


def put_catalogue_and_log(desk):
    desk.put("parts.csv", "part_no,model,replaces", "A,T1,OLD", *(f"{part},T1," for part in "BCDEF"))
    desk.put("log.csv", HEAD, "M1,A,2018-03-31,")


@pytest.fixture
def shop(desk):
    put_catalogue_and_log(desk)
    return desk


def on(day, *rows):
    return [f"{row},2018-{day}" for row in rows]


def each(parts, pieces=5):
    return [f"{part},{pieces}" for part in parts]


def shelf(inventory, column="on_hand"):
    """Return the stock as text, with a question mark where it is in doubt."""
    return " ".join(f"{row.part_no}{getattr(row, column)}{'?' * bool(row.doubt)}" for row in inventory.itertuples())


LISTS = {
    "bins counted on different days": ({"s": [BINS, *on("01-10", "A,1,7"), *on("03-30", "A,2,1", "B,3,2")]}, "A8 B2"),
    "stores in files of their own": (
        {"main": [BINS, *on("03-01", "A,main,7", "B,main,2")], "van": [BINS, *on("03-30", "A,van,1", "B,van,1")]},
        "A8 B3",
    ),
    "a part moves to another bin": (
        {
            "s-1": [BINS, *on("03-29", "A,1,7", "B,2,2", "C,3,1")],
            "s-2": [BINS, *on("03-30", "A,9,6", "B,2,2", "C,3,1")],
        },
        "A6 B2 C1",
    ),
    "a bin is not counted again": (
        {"s-1": [BINS, *on("01-30", "A,1,7", "A,2,3")], "s-2": [BINS, *on("03-30", "A,1,6")]},
        "A6?",
    ),
    "a list with bins follows one without": (
        {"a": [PLAIN, *on("03-30", "A,9")], "b": [BINS, *on("03-30", "A,1,7", "A,2,2")]},
        "A9",
    ),
    "two files of a delivery disagree": (
        {"a": [PLAIN, *on("03-30", "A,9", "B,1")], "b": [PLAIN, *on("03-30", "A,2")]},
        "A2? B1",
    ),
    "sold-out parts are left out": (
        {"feb": [PLAIN, *on("02-28", *each("ABCDEF"))], "mar": [PLAIN, *on("03-30", *each("ABCDE", 4))]},
        "A4 B4 C4 D4 E4 F0",
    ),
    "a list that has zeros leaves a part out": (
        {"feb": [PLAIN, *on("02-28", *each("ABCDEF"))], "mar": [PLAIN, *on("03-30", *each("ABCDE", 0))]},
        "A0 B0 C0 D0 E0 F0?",
    ),
    "half of the parts are left out": (
        {"feb": [PLAIN, *on("02-28", *each("ABCD"))], "mar": [PLAIN, *on("03-30", *each("AB", 4))]},
        "A4 B4 C5? D5?",
    ),
    "one part is counted again": (
        {"all": [PLAIN, *on("02-28", *each("ABCDE"))], "spot": [PLAIN, *on("03-30", "A,1")]},
        "A1 B5 C5 D5 E5",
    ),
    "the older list comes last": (
        {"mar": [PLAIN, *on("03-30", *each("ABCDE", 4))], "feb": [PLAIN, *on("02-28", *each("ABCDEF"))]},
        "A4 B4 C4 D4 E4 F0",
    ),
    "one file has every month's list": (
        {"s": [PLAIN, *on("01-31", *each("ABC")), *on("02-28", *each("AB", 4)), *on("03-30", *each("AB", 3))]},
        "A3 B3 C0",
    ),
    "an old number was counted long ago": (
        {"old": [PLAIN, *on("01-05", "OLD,40")], "new": [PLAIN, *on("03-30", "A,1", "B,1")]},
        "A1 B1",
    ),
    "and its successor is not listed": (
        {"old": [PLAIN, *on("01-05", "OLD,40")], "new": [PLAIN, *on("03-30", "B,1")]},
        "A0? B1",
    ),
    "both numbers are on the shelf": ({"s": [PLAIN, *on("03-30", "OLD,4", "A,1")]}, "A5"),
    "a balance after each movement": (
        {"s": [PLAIN, *on("03-01", "A,9", "B,4"), *on("03-30", "A,8", "A,6", "A,5")]},
        "A5? B4",
    ),
    "the same, newest first": ({"s": [PLAIN, *on("03-30", "A,5", "A,6", "A,8"), *on("03-01", "A,9")]}, "A5?"),
    "the same, with its movements": (
        {"s": ["part_no,moved,on_hand,counted_on", *on("03-30", "A,-1,8", "A,-2,6", "B,4,4")]},
        "A6 B4",
    ),
    "the total stands on each bin's row": (
        {"s": [BINS, *on("03-30", "A,1,12", "A,2,12", "B,3,4", "B,4,4", "C,5,1")]},
        "A12? B4? C1",
    ),
    "two bins happen to hold the same": (
        {"s": [BINS, *on("03-30", "A,1,12", "A,2,12", "B,3,4", "B,4,1")]},
        "A24 B5",
    ),
    "some stock cannot be used": (
        {"s": ["part_no,stock_status,on_hand,counted_on", *on("03-30", "A,usable,2", "A,unusable,9", "B,unusable,3")]},
        "A2 B0",
    ),
    "locations are shelves": (
        {"s": ["part_no,Location,on_hand,counted_on", *on("03-30", "A,R1,2", "A,R2,1", "B,R3,3", "C,R4,3")]},
        "A3 B3 C3",
    ),
    "locations may be plants": (
        {"s": ["part_no,Location,on_hand,counted_on", *on("03-30", "A,1000,2", "A,2000,1", "B,1000,3")]},
        "A3? B3",
    ),
    "an unknown warehouse has a list of its own": (
        {"own": [PLAIN, *on("03-29", "A,1", "B,1")], "hub": [f"dealer,{PLAIN}", *on("03-30", "Hub,A,50")]},
        "A50? B1",
    ),
    "counts of several days come again with their bins": (
        {
            "a": [PLAIN, *on("03-27", "A,7"), *on("03-30", "A,1")],
            "a again": [BINS, *on("03-27", "A,1,7"), *on("03-30", "A,2,1")],
        },
        "A8?",
    ),
    "a bar code is typed as the count": ({"s": [PLAIN, *on("03-30", "A,40123455", "B,1")]}, "B1"),
}


@pytest.fixture(scope="module")
def network(migrated_sqlite, tmp_path_factory):
    """Each case is a dealer of its name. Returns the inventory by dealer, and the dealers who have a finding."""
    desk = Office.at(tmp_path_factory.mktemp("network") / "inbox", migrated_sqlite)
    cases = [*LISTS, *OPEN_ORDERS]
    machines = (f'M{number},T1,"{case}",2015-01-01' for number, case in enumerate(cases))
    desk.put("machines.csv", "machine_id,model,dealer,commissioned_on", *machines)
    put_catalogue_and_log(desk)
    for case, (files, _) in LISTS.items():
        for name, lines in files.items():
            desk.put(f"{case}/{name}.csv", *lines)
    for case, (files, _) in OPEN_ORDERS.items():
        desk.put(f"{case}/stock.csv", "part_no,on_hand,on_order,counted_on", *on("03-30", "A,1,4", "B,1,0"))
        for name, lines in files.items():
            desk.put(f"{case}/{name}.csv", ORDERS, *lines)
    desk.ingest()
    return dict(iter(desk.snapshot().inventory.groupby("dealer"))), {dealer for (dealer,) in desk.findings("dealer")}


@pytest.mark.parametrize("case", LISTS)
def test_what_is_on_the_shelf_when(network, case):
    (inventory, with_finding), expected = network, LISTS[case][1]
    assert (shelf(inventory[case]), case in with_finding) == (expected, "?" in expected or "bar code" in case)


def test_a_missing_part_is_named_and_dated_as_the_list_that_lacks_it(shop):
    shop.put("South/stock.csv", PLAIN, *on("02-28", *each("ABC")))
    shop.send("North/stock.csv", PLAIN, *on("02-28", *each("ABC")))
    shop.send("North/stock.csv", PLAIN, *on("03-30", *each("AB")))
    assert "lacks C, which an earlier list had in stock. They are taken as sold out" in shop.said(Kind.MISSING_PARTS)
    assert as_lines(shop.snapshot().inventory, "dealer on_hand counted_on")[2::3] == [
        "North,0,2018-03-30",
        "South,5,2018-02-28",
    ]
    version = shop.version()
    accept(shop.engine, shop.view("findings", "load_id")[0][0])
    assert (shelf(shop.snapshot().inventory), shop.version() == version) == ("A5 B5 C0 A5 B5 C5", False)
    assert shelf(shop.snapshot(as_of=date(2018, 3, 1)).inventory) == "A5 B5 C5 A5 B5 C5"


def test_repeating_a_count_does_not_undo_its_correction(shop):
    shop.send("North/stock.csv", PLAIN, *on("03-30", "A,5", "B,5"))
    shop.send("North/fix.csv", PLAIN, *on("03-30", "A,7"))
    shop.send("North/stock.csv", PLAIN, *on("03-30", "A,5", "B,6"))
    assert (shelf(shop.snapshot().inventory), shop.findings()) == ("A7 B6", [])


def test_a_known_place_beside_it_makes_an_unknown_name_another_place(shop):
    shop.configure(warehouse={"name": "Hub"})
    shop.put("North/hub.csv", f"dealer,{PLAIN}", *on("03-30", "hub,A,8"))
    shop.send("North/stock.csv", f"dealer,{PLAIN}", *on("03-30", "North,A,1", "South,A,2", "East,A,4"))
    assert as_lines(shop.snapshot().inventory, "dealer on_hand") == ["East,4", "hub,8", "North,1", "South,2"]


@pytest.mark.parametrize(("second_bin", "on_order"), [("B,4,0,1", "A5 B1"), ("B,4,0,2", "A10 B3")])
def test_what_is_on_order_counts_once_if_every_part_repeats_it(shop, second_bin, on_order):
    rows = on("03-30", "A,1,2,5", "A,2,1,5", "B,3,0,1", second_bin)
    shop.send("North/stock.csv", "part_no,bin,on_hand,on_order,counted_on", *rows)
    assert shelf(shop.snapshot().inventory, "on_order") == on_order


def order(number, part, pieces, day, due=""):
    return f"{number},{part},{pieces},2018-{day},{due}"


OPEN_ORDERS = {
    "the count has them too": ({"po": [order(701, "A", 4, "03-20"), order(701, "B", 2, "03-20")]}, "A4 B2"),
    "one is placed after the count": ({"po": [order(701, "A", 4, "03-20"), order(702, "A", 3, "03-31")]}, "A7 B0"),
    "a newer list has other orders": (
        {"po feb": [order(701, "B", 9, "02-20")], "po mar": [order(702, "B", 2, "03-20")]},
        "A4 B2",
    ),
    "part of an order has come": (
        {"first": [order(701, "B", 9, "02-20")], "second": [order(701, "B", 5, "02-20")]},
        "A4 B5",
    ),
    "two suppliers have a list each": (
        {"acme": [order(701, "B", 1, "02-20"), order(703, "B", 2, "03-20")], "bolt": [order(702, "B", 4, "03-01")]},
        "A4 B7",
    ),
    "each order has its own file": (
        {"PO-701": [order(701, "B", 1, "02-20")], "PO-702": [order(702, "B", 2, "03-20")]},
        "A4 B3",
    ),
    "it is not sure that a list is replaced": (
        {"acme": [order(701, "B", 1, "02-20")], "bolt": [order(702, "B", 4, "03-01")]},
        "A4 B4?",
    ),
    "an order has come since the count": (
        {"po-1": [order(701, "B", 9, "03-20")], "po-2": [order(702, "A", 1, "03-31")]},
        "A5 B0?",
    ),
    "an order is long overdue": ({"po": [order(701, "B", 9, "01-05", "2018-01-20")]}, "A4 B9?"),
    "nothing is open any more": ({"po feb": [order(701, "B", 9, "02-20")], "po mar": []}, "A4 B0"),
}


@pytest.mark.parametrize("case", OPEN_ORDERS)
def test_what_is_on_order_when(network, case):
    (inventory, with_finding), expected = network, OPEN_ORDERS[case][1]
    assert (shelf(inventory[case], "on_order"), case in with_finding) == (expected, "?" in expected)


def test_orders_are_each_places_own_and_wait_for_their_part(office):
    office.put("log.csv", HEAD, "M1,A,2018-03-31,")
    office.put("South/po.csv", ORDERS, order(1, "A", 2, "03-01"))
    assert office.send("North/po.csv", ORDERS, order(1, "A", 3, "03-01"), order(1, "Z", 3, "03-01")).rows_waiting == 1
    assert as_lines(office.snapshot().purchase_orders, "dealer part_no open_qty") == ["North,A,3", "South,A,2"]
    assert office.view("waiting_rows", "file, line, kind") == [("North/po.csv", 3, "purchase_orders")]


def test_editions_of_a_file_are_one_series():
    assert {series_of(name) for name in ("N/Stock Nov 2022.csv", "N/stock_20221231_v2.xlsx", "stock (1).csv")} == {
        "stock"
    }
    assert series_of("plan KX7.csv") != series_of("plan KX9.csv")
