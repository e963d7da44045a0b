"""Stock lists, price lists and purchase orders. The systems' headers are real, and the rows invented."""

import os
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.intake import FileRefused
from tests.pipeline.intake.files import (
    as_printed_list,
    as_xlsx,
    notes,
    read,
    records,
    rejections,
    set_apart,
    skipped,
    tables,
    values,
)

DAY = date(2024, 3, 28)
POSITION = ["on_hand", "on_order", "backordered"]


@pytest.fixture
def dated(tmp_path):
    return lambda *lines, **settings: read(tmp_path / "list-2024-03-28.csv", "\n".join(lines) + "\n", **settings)


def doubts(found):
    return {doubt.subject: doubt.parts for table in tables(found) for doubt in table.doubts}


def unread(found):
    return [header for table in tables(found) for header in table.unread]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("Part no,Description,Unit price", "parts"),
        ("Part no,Price,Stock", "parts"),
        ("Part no,Price,In stock,Lead time", "parts"),
        ("Part no,Model,Warehouse,In stock", "parts"),
        ("Part no,Description", "parts"),
        ("Part no,Unit cost,Qty on hand", "inventory"),
        ("Part no,Bin,Qty", "inventory"),
        ("Part no,Stock,On order,ETA", "inventory"),
        ("Part no,Qty on hand,Open qty", "inventory"),
        ("Part no,Qty on hand,PO,Open qty", "purchase_orders"),
        ("Part no,Supplier,Order no,Qty", "purchase_orders"),
        ("Part no,Ordered,Received,Balance,Date", "purchase_orders"),
        ("PO,Model,Part no,Qty", "purchase_orders"),
        ("Part no,Bin,Qty,Received", "inventory"),
        ("Part no,On order,Date", "purchase_orders"),
        ("Part no,Unit price,ASSETNUM,Posting date", "repairs"),
        ("Part no,Qty on hand,ASSETNUM,Posting date", "repairs"),
    ],
)
def test_the_kind_of_a_list(dated, header, kind):
    assert [table.kind for table in dated(header)] == [kind]


@pytest.mark.parametrize(
    "header",
    [
        "Sales order,Customer,Part no,Open qty",
        "Engin,Part no,Description,Jour",
        "Part no,Qty,Price",
        "Invoice,Supplier,Date,Part no,Qty",
        "dealer,part_no,name,order_qty,pack_size,unit_cost,order_value,count_state,as_of,supplier",
    ],
)
def test_what_only_resembles_a_list_is_not_loaded(dated, header):
    try:
        assert skipped(dated(header))
    except FileRefused as error:
        assert "has no column for" in str(error)


@pytest.mark.parametrize(
    ("header", "row", "position"),
    [
        (
            "Material,Plnt,SLoc,BUn,Unrestricted,Crcy,Value Unrestricted,Transit/Transf.,In Quality Insp.,Blocked",
            "A,1000,0001,PC,7,EUR,70.00,3,2,5",
            [7, 3, None],
        ),
        (
            "Item number,Physical inventory,Physical reserved,Available physical,Ordered in total,On order,"
            "Total available",
            "A,7,1,6,3,2,7",
            [7, 3, 3],
        ),
        ("Item number,Available physical,Physical reserved,Ordered in total,On order", "A,6,1,3,2", [6, 3, 2]),
        (
            "Item Code,Warehouse,UOM,Actual Qty,Requested Qty,Ordered Qty,Reserved Qty,Projected Qty,Reorder Level",
            "A,Stores,Nos,7,9,3,2,17,4",
            [7, 3, 2],
        ),
        (
            "Item,Item Name,Warehouse,Stock UOM,Balance Qty,Balance Value,Opening Qty,In Qty,Out Qty,Valuation Rate",
            "A,Seal,Stores,Nos,7,70,5,4,2,10",
            [7, None, None],
        ),
        ("No.,Inventory,Base Unit of Measure,Qty. on Purch. Order,Qty. on Sales Order", "A,7,PCS,3,2", [7, 3, 2]),
    ],
)
def test_the_stock_reports_of_common_systems(dated, header, row, position):
    found = dated(header, row)
    assert records(found, ["part_no", "counted_on", "moved", *POSITION]) == [["A", DAY, None, *position]]
    assert (unread(found), doubts(found)) == ([], {})


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("a-2023-01-15.csv", "Stock as of 2024-03-28"),
        ("a.csv", "Printed on 02.04.2024,Stock as at 28.03.2024"),
        ("a.csv", "Stock as at 28.03.2024,Printed on 02.04.2024"),
        ("a-2024-03-28.csv", "Exported: 2024-04-02"),
        ("a.csv", "Exported: 2024-03-28"),
        ("a.csv", "From 1 March 2024 to 28 March 2024"),
        ("a.csv", "Count date:,3/28/2024"),
        ("a.csv", '"Stock, March 28, 2024"'),
        ("MB52_20240328_1412.csv", ""),
        ("stock_28Mar2024.csv", "Page 1/2"),
        ("stock 28_03_2024.csv", "Next count 2024-04-15"),
        ("2024-03-28/stock.csv", ""),
    ],
)
def test_the_day_of_a_count_comes_from_its_title_or_name(tmp_path, name, title):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    assert values(read(tmp_path / name, f"{title}\nPart no,Qty on hand\nA,1\n"), "counted_on") == [DAY]


def test_the_day_of_a_sheet_or_a_printed_list(tmp_path):
    rows = [["Part no", "Qty on hand"], ["A", 1]]
    assert values(read(tmp_path / "a.xlsx", as_xlsx({"28.03.2024": rows})), "counted_on") == [DAY]
    assert values(read(tmp_path / "a.txt", as_printed_list(rows)), "counted_on") == [date(2021, 2, 1)]


def test_a_count_without_a_clear_day_is_held_until_a_setting_gives_it(tmp_path):
    path = tmp_path / "stock.csv"
    with pytest.raises(FileRefused, match=r"no clear day.*counted_on = "):
        read(path, "Part no,Qty on hand\nA,1\n")
    assert values(read(path, counted_on="2024-03-28"), "counted_on") == [DAY]
    os.utime(path, (datetime(2024, 3, 28, 12).timestamp(),) * 2)
    assert values(read(path, counted_on="modified"), "counted_on") == [DAY]
    with pytest.raises(FileRefused, match="'03/04/2024' in its title can be read in two ways"):
        read(path, "Stock on 03/04/2024\nPart no,Qty on hand\nA,1\n")
    assert values(read(path, date_order="mdy"), "counted_on") == [date(2024, 3, 4)]


def test_a_rejected_count_keeps_the_day_of_its_list(dated):
    (table,) = dated("Part no,Qty on hand", "A,some", "Total,5", "Printed on 2024-03-29")
    assert table.rejected["row"].tolist() == ['{"Part no": "A", "Qty on hand": "some", "counted_on": "2024-03-28"}']


def test_what_was_counted_goes_before_the_book_stock(dated):
    assert values(dated("Part no,On hand,Counted", "A,9,2", "B,9,", "C,9,0"), "on_hand") == [2, 9, 0]
    with_difference = dated("Part no,On hand,Counted Quantity,Difference", "A,9,0,0", "B,9,0,-9")
    assert values(with_difference, "on_hand") == [9, 0]
    not_begun = dated("Part no,On hand,Counted", "A,9,0", "B,4,0")
    assert (values(not_begun, "on_hand"), doubts(not_begun)) == ([9, 4], {"Counted": ("A", "B")})


def test_any_status_condition_owner_or_store_rules_stock_out(dated):
    lines = ["A,OK,New,,R1", "B,Damaged in transit,,,R1", "C,,Core,,R1", "D,,,Customer,R1", "E,,,,QUARANTINE-2"]
    lines += ["F,Z7,,,R1", "G,Not blocked,,,"]
    lines = ["Part no,Status,Condition,Owner,Bin,On hand", *(f"{line},1" for line in lines)]
    found = dated(*lines)
    assert values(found, "stock_status") == [None, *["unusable"] * 4, None, None]
    assert doubts(found) == {"Status": ("F", "G")}
    found = dated(*lines, words={"Z7": "unusable", "Not blocked": "usable", "Core": "usable"})
    assert (values(found, "stock_status")[2::3], doubts(found)) == ([None, "unusable"], {})


def test_the_widest_place_is_the_dealer_and_the_others_are_the_bin(dated):
    found = dated("Material,Plnt,SLoc,Storage bin,Batch,Unrestricted", "A,North,01,R-4,L7,1", "A,South,01,,,2")
    assert records(found, ["dealer", "bin"]) == [["North", "01/R-4/L7"], ["South", "01"]]
    header = "Part no,Branch,Warehouse,On hand"
    assert values(dated(header, "A,North,Main,1", "A,South,Main,1"), "dealer") == ["North", "South"]
    assert values(dated(header, "A,Region 1,North,1", "A,Region 1,South,1"), "dealer") == ["North", "South"]


@pytest.mark.parametrize(
    ("unit", "pieces"),
    [("EA", 1), ("", 1), ("L", 1), ("DZ", 12), ("BOX12", 12), ("Pack of 6", 6), ("PK/25", 25), ("10er Pack", 10)],
)
def test_stock_is_brought_to_pieces(dated, unit, pieces):
    found = dated("Part no,On hand,UOM,On order", f"A,2,{unit},3")
    assert (records(found, ["on_hand", "on_order"]), doubts(found)) == ([[2 * pieces, 3 * pieces]], {})


def test_a_pack_of_unknown_size_is_doubted_until_its_size_is_given(dated):
    lines = "Part no,On hand,UOM,Pack size", "A,2,Carton,", "B,2,EA,5", "C,2,Box,5", "D,2,20L,"
    assert (values(dated(*lines), "on_hand"), doubts(dated(*lines))) == ([2, 2, 10, 2], {"UOM": ("A", "D")})
    assert values(dated(*lines, words={"Carton": "24 pieces"}), "on_hand")[0] == 48


def test_a_stock_card_says_what_moved(dated):
    found = dated("Date,Part no,In,Out,Balance", "2024-03-01,A,5,,5", "2024-03-02,A,,2,3")
    assert records(found, ["moved", "on_hand"]) == [[5, 5], [-2, 3]]


def test_an_unread_column_of_numbers_is_reported_unless_it_is_known_to_be_idle(dated):
    assert unread(dated("Part no,On hand,Konsi,Empty,Stock value,Note", "A,5,2,0,50.00,left")) == ["Konsi"]
    assert unread(dated("Part no,Model,WBZ,Weight,EAN", "A,M,90,2.5,4006381333931")) == ["WBZ"]
    assert unread(dated("Part no,Model,WBZ", "A,M,90", columns={"WBZ": ""})) == []


def test_a_quantity_beside_a_bin_is_not_the_pieces_on_a_machine(dated):
    found = dated("Part no,Model,Qty,Bin", "A,M,3,R1")
    assert (values(found, "qty_per_machine"), unread(found)) == ([None], ["Qty"])


@pytest.mark.parametrize(
    ("written", "days"),
    [("6W", 42), ("<10D>", 10), ("3-5 weeks", 35), ("ca. 2 bis 3 Wochen", 21), ("10 working days", 14), ("4–6", 6)],
)
def test_lead_times_in_words(dated, written, days):
    assert values(dated("Part no,Model,Lead time", f"A,M,{written}"), "lead_time_days") == [days]


def test_a_bad_optional_cell_is_left_out_and_its_row_kept(dated):
    found = dated("Part no,Model,Price,Lead time", "A,M,POA,30", "B,M,5,W13", "C,M,-5,7", ",M,5,7")
    assert records(found, ["part_no", "unit_cost", "lead_time_days"]) == [
        ["A", None, 30],
        ["B", 5, None],
        ["C", None, 7],
    ]
    assert (doubts(found), rejections(found)) == ({"Price": ("A", "C"), "Lead time": ("B",)}, {5: "part_no is missing"})
    assert found[0].doubts[0].seen.startswith("unit_cost 'POA' is not a number.")


def test_a_price_list_has_no_part_called_total_or_page(dated):
    found = dated("Prices 2024", "Part no,Price", "A 1,5", "Prices 2024", "Total list,5", "Page 2 of 2", "```")
    assert values(found, "part_no") == ["A 1"]


def test_the_price_is_that_of_one_piece(dated):
    lines = "A,250,100,EA,eur", "B,24,DZ,EA,€", "C,60,1,BOX6,JPY", "D,7,0,,", "E,7,lot,,"
    found = dated("Part no,Price,Per,UOM,Crcy", *lines)
    assert values(found, "unit_cost") == [2.5, 2, 10, 7, None]
    assert (values(found, "currency"), doubts(found)) == (["EUR", "EUR", "JPY", None, None], {"Per": ("E",)})
    assert values(dated("Part no,Price (£)", "A,5"), "currency") == ["GBP"]


def test_an_obsolete_part_is_marked_or_doubted(dated):
    found = dated("Part no,Price,Status,Superseded by", "A,5,Obsolete,", "B,5,Obsolete,C", "C,5,Active,")
    assert values(found, "replaced_by") == ["NLA", "C", None]
    found = dated("Part no,Price,Status", "A,5,Obsolete", "C,5,Active")
    assert ("replaced_by" in found[0].headers, doubts(found)) == (False, {"Status": ("A",)})


def test_three_decimals_make_no_thousands_of_a_pack_or_a_count(dated):
    found = dated("Part no;Price;Pack size;MOQ", "A;7.5;1,000;1", "B;3;5,000;1,000")
    assert records(found, ["pack_size", "min_order_qty"]) == [[1, 1], [5, 1000]]
    with pytest.raises(FileRefused, match="may mark decimals or thousands"):
        dated("Part no;On hand;On order", "A;4,000;0.5", "B;2,000;")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Purchasing Document,Item,Material,Document Date,Order Quantity,Still to be delivered (qty),Net Price",
            "45,10,A,2024-03-01,9,4,20",
        ),
        (
            "Date,Purchase Order,Status,Item Code,Qty,Received Qty,Pending Qty,Billed Qty",
            "2024-03-01,45,To Receive,A,9,5,4,5",
        ),
        ("Document No.,No.,Order Date,Quantity,Outstanding Quantity,Direct Unit Cost", "45,A,2024-03-01,9,4,20"),
        ("PO,Date,Part no,Ordered,Received", "45,2024-03-01,A,9,5"),
        ("PO,Date,Part no,Ordered,Balance", "45,2024-03-01,A,9,4"),
    ],
)
def test_the_purchase_orders_of_common_systems(dated, header, row):
    found = dated(header, row)
    assert records(found, ["part_no", "open_qty", "order_no", "ordered_on", "listed_on"]) == [
        ["A", 4, "45", date(2024, 3, 1), DAY]
    ]
    assert (unread(found), doubts(found)) == ([], {})


def test_purchase_orders_without_a_part_are_held_and_not_skipped(dated):
    with pytest.raises(FileRefused, match="purchase_orders, but it has no column for part_no"):
        dated("PO,Widget,Ordered,Received")


def test_only_open_lines_are_still_to_come(dated):
    lines = "A,5,Open,", "B,5,Cancelled,", "C,5,Received,", "D,5,Draft,", "E,5,Open,L", "F,5,Z1,"
    found = dated("PO,Part no,Qty,Status,Deletion Indicator", *(f"1,{line}" for line in lines))
    assert (values(found, "open_qty"), doubts(found)) == ([5, 0, 0, 0, 0, 5], {"Status": ("F",)})
    assert doubts(dated("PO,Part no,Qty", "1,A,5")) == {"Qty": ()}


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 999), st.sampled_from([1, 6, 50])), min_size=1),
    st.permutations(range(5)),
)
def test_open_pieces_are_ordered_less_received_in_any_order_of_columns(tmp_path_factory, lines, order):
    rows = [("PO", "Part no", "Ordered", "Received", "UOM"), *((7, "A", *line[:2], f"BOX{line[2]}") for line in lines)]
    text = "".join(",".join(str(row[index]) for index in order) + "\n" for row in rows)
    found = read(tmp_path_factory.mktemp("orders") / "a.csv", text)
    assert values(found, "open_qty") == [max(ordered - received, 0) * size for ordered, received, size in lines]


def test_a_core_is_no_return_and_a_heater_core_is_a_part(dated):
    lines = (
        "Pump with core charge,1",
        "Core charge,1",
        "Core return,-1",
        "Pump (core),-1",
        "Heater core,2",
        "Heater core,-1",
    )
    found = dated("Machine,Part no,Date,Remark,Qty", *(f"M,A,2024-03-01,{line}" for line in lines))
    assert (values(found, "quantity"), set_apart(found)) == ([1, 2, -1], {"cores": 3})
    assert "Set apart as cores: lines 3, 4, 5." in notes(found)


def test_fluids_are_handed_on_apart(dated):
    (table,) = dated("Machine,Part no,Date,Qty,UOM", "M,OIL,2024-03-01,7.5,L", "M,A,2024-03-01,1,EA")
    assert table.fluids[["part_no", "quantity"]].to_numpy().tolist() == [["OIL", 7.5]]
    assert table.rows["part_no"].tolist() == ["A"]
