"""Each dealer's order list, and the warehouse's, as files that can be sent on."""

import csv
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook
from sqlalchemy import Connection, Double, Numeric, cast, func, select

from pipeline.database.query.headline import Line, order_caveats, stock_summary
from pipeline.database.query.reader import ordered, select_view, stream_rows
from pipeline.database.tables import columns as g
from pipeline.database.tables.stock import ORDER_LIST
from pipeline.output.file_names import FileNames
from pipeline.output.files import remove, unguard, write_csv
from pipeline.output.sheets import Sheet, current_as_of, doubted_first, view_sheet
from pipeline.output.stale_files import do_all
from pipeline.output.workbook import TextSheet, write_sheets

_MONEY_DECIMALS = 6  # More than any price has, and too few for the last digits of 3 × 281.03 = 843.0899999999999.
_NOTE_WIDTHS = {"subject": 18, "text": 120}
_FORMER_LIST = ".written"
"""Where release 454d927 listed the files that it had put into the folder."""


def write_orders(connection: Connection, folder: Path) -> None:
    """Write ``<dealer>-order.csv`` and ``.xlsx`` for each place with a stock count, and remove all other lists.

    The CSV file is for ordering systems. The workbook is for people, since Excel drops a CSV file's leading zeros.
    """
    places, as_of = _counted_places(connection), current_as_of(connection)
    caveats = {row["dealer"]: order_caveats(row) for row in stock_summary(connection) if row["scope"] != "network"}
    names = FileNames(folder, partial(_dealers_of_former_lists, folder))
    paths = {place: names.claim(place, "order") for place in places}
    outdated = [path.with_suffix(suffix) for path in names.unclaimed() for suffix in (".csv", ".xlsx")]
    outdated.append(folder / _FORMER_LIST)
    do_all(
        [
            names.save,
            *(partial(remove, path) for path in outdated),
            *(
                partial(_write_list, connection, path, place, as_of, caveats.get(place, []))
                for place, path in paths.items()
            ),
        ]
    )


def _counted_places(connection: Connection) -> list[str]:
    c = select_view(connection, "current_orders").order_by(None).subquery().c
    is_counted = c.order_qty.is_not(None) | (c.not_computed & c.on_hand.is_not(None))
    return sorted(connection.scalars(select(c.dealer).where(is_counted).distinct()))


def _write_list(connection: Connection, path: Path, place: str, as_of: date | None, caveats: list[Line]) -> None:
    """Both files stay plain tables of lines to order. What holds for the whole list is in a column of each line."""
    added = {"as_of": as_of, "list_note": " ".join(words for _, words in caveats) or None}
    sheet = _with_plain_money(view_sheet(connection, "Order", "current_orders", only=ORDER_LIST, added=added))
    c = sheet.view
    own = sheet.where(c.dealer == place).sorted_by(doubted_first(c), ordered(connection, c.part_no))
    lines = own.where(c.order_qty > 0)
    if not lines.has_rows(connection):
        lines = own.where(c.not_computed)  # An empty list would say that nothing is needed.
    if lines.has_rows(connection):
        texts = [TextSheet("Read first", _NOTE_WIDTHS, caveats, is_urgent=True)] if caveats else []
    else:
        nothing = ("Order now", f"{place} has nothing to order as of {as_of}.")
        texts = [TextSheet("Nothing to order", _NOTE_WIDTHS, [nothing, *caveats])]

    def write_table() -> None:
        with stream_rows(connection, lines.query) as rows:
            write_csv(path, [column.name for column in lines.columns], rows, bom=True)

    do_all([write_table, partial(write_sheets, connection, path.with_suffix(".xlsx"), [lines], texts)])


def _with_plain_money(sheet: Sheet) -> Sheet:
    def rounded(value: Any) -> Any:
        return cast(func.round(cast(value, Numeric), _MONEY_DECIMALS), Double).label(value.name)

    pairs = zip(sheet.columns, sheet.query.selected_columns, strict=True)
    values = [rounded(value) if column.info["unit"] == g.MONEY else value for column, value in pairs]
    return replace(sheet, query=sheet.query.with_only_columns(*values))


def _dealers_of_former_lists(folder: Path) -> dict[str, str]:
    """Read from each list whose it is. A file that the user has put there is not listed, and is left alone."""
    try:
        names = (folder / _FORMER_LIST).read_text(encoding="utf-8", errors="replace").split("\n")
        paths = [path for path in sorted(folder.iterdir()) if path.name in names]
    except OSError:
        paths = sorted([*folder.glob("*-order.*"), *folder.glob("*-order-?.*")])
    return {path.with_suffix(".csv").name: dealer for path in paths if (dealer := _dealer_in(path))}


def _dealer_in(path: Path) -> str | None:
    """Return the first cell under the header, if the file is an order list with a line."""
    with suppress(OSError, ValueError, csv.Error, CalamineError):
        header, first = _first_two_rows(path)
        if header[:3] == ORDER_LIST.split()[:3]:
            return str(first[0])
    return None


def _first_two_rows(path: Path) -> list[list[Any]]:
    if path.suffix == ".xlsx":
        with CalamineWorkbook.from_path(path) as book:
            return book.get_sheet_by_index(0).to_python(nrows=2)
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return [[unguard(cell) for cell in row] for row in islice(csv.reader(stream), 2)]
