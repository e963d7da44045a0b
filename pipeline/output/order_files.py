"""Each dealer's order list, and the warehouse's, as files that can be sent on."""

from pathlib import Path

from sqlalchemy import Connection, select

from pipeline.common.errors import SparenormsError
from pipeline.database.query.reader import stream_rows
from pipeline.database.tables.stock import ORDER_LIST
from pipeline.output.files import file_stem, replacing, unused_name, write_csv
from pipeline.output.sheets import view_sheet
from pipeline.output.workbook import write_sheets

WRITTEN = ".written"
"""The list of the files that we put into the folder. Only those are ever removed."""


def write_orders(connection: Connection, folder: Path) -> None:
    """Write ``<dealer>-order.csv`` and ``.xlsx`` for each place with something to order, and remove all other lists.

    The CSV file is for ordering systems. The workbook is for people, since Excel drops a CSV file's leading zeros.
    """
    sheet = view_sheet(connection, "Order", "current_orders", only=ORDER_LIST)
    c = sheet.query.selected_columns
    earlier, written = _listed(folder), dict[str, Path]()
    for dealer in sorted(connection.scalars(select(c.dealer).where(c.order_qty > 0).distinct())):
        own = sheet.where(c.order_qty > 0, c.dealer == dealer)
        table = folder / unused_name(f"{file_stem(dealer)}-order", written)
        book = table.with_suffix(".xlsx")
        written |= {path.name.casefold(): path for path in (table, book)}
        _list(folder, earlier | set(written.values()))  # First, so that a kill cannot leave a file unlisted.
        with stream_rows(connection, own.query) as rows:
            write_csv(table, [column.name for column in sheet.columns], rows, bom=True)
        write_sheets(connection, book, [own])
    for path in earlier - set(written.values()):
        _remove_unless_rewritten(path, written.get(path.name.casefold()))
    if earlier:
        _list(folder, set(written.values()))


def _listed(folder: Path) -> set[Path]:
    try:
        names = set((folder / WRITTEN).read_text(encoding="utf-8", errors="replace").split("\n"))
        return {path for path in folder.iterdir() if path.name in names}
    except OSError:
        return set()


def _list(folder: Path, paths: set[Path]) -> None:
    with replacing(folder / WRITTEN) as draft:
        draft.write_text("".join(sorted(f"{path.name}\n" for path in paths)), encoding="utf-8")


def _remove_unless_rewritten(path: Path, namesake: Path | None) -> None:
    """Where the file system ignores letter case, ``NORTH-order.csv`` is the ``North-order.csv`` just written."""
    try:
        if not (namesake and path.samefile(namesake)):
            path.unlink()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise SparenormsError(f"{path} is an outdated order, and cannot be removed: {error.strerror}") from None
