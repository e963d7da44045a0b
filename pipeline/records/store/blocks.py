"""Reading stored rows: the packed keys of all of them at once, or the cells of chosen ones."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, Text, literal_column, select

from pipeline.database.bulk import as_stored, read_frame
from pipeline.database.tables.records import ROW_TABLES, loads, row_blocks
from pipeline.records.arrays import Array, each_text, stacked
from pipeline.tables import STORED

VALUES = {
    kind: tuple(name for name in (*table.hashed, *table.added) if name not in (*table.key, "record_id"))
    for kind, table in STORED.items()
    if table.is_log
}
"""The columns of the logs that are not packed."""
UNITS = ("", "h", "km", "mi", "cycles", "days", "distance")
"""A unit's place here is stored, so new ones go at the end."""
DISTANCE = UNITS.index("distance")
"""The header says odometer, but not whether in km or miles."""
_HASH = [("hash", "<u8")]
_EVENT = [("machine", "<i4"), ("day", "<i4")]
_LINE = [("part", "<i4"), ("record", "<u8")]
_SALE = [
    ("day", "<i4"),
    ("dealer", "<i4"),
    ("quantity", "<f4"),
    ("lost", "?"),
    ("month_total", "?"),
    ("cancelled", "?"),
]
_PACKING = {"readings": _HASH + _EVENT, "repairs": _HASH + _EVENT + _LINE, "sales": _HASH + _LINE + _SALE}
_IDS_PER_QUERY = 10_000  # Keeps a statement well below SQLite's limit on its length.
_BLOCKS_PER_QUERY = 16  # A block can be some megabytes.


def packing(kind: str) -> np.dtype[Any]:
    """Return what is packed for each row. A missing name is -1, a missing record id 0, a missing quantity NaN."""
    return np.dtype(_PACKING.get(kind, _HASH))


def unit_codes(units: pd.Series) -> Array:
    return each_text(units, UNITS.index, 0, np.int8)


def content_columns(kind: str) -> list[str]:
    """Return the columns that follow ``row_id``, ``load_id`` and ``line``."""
    return ROW_TABLES[kind].c.keys()[3:]


def packed_blocks(connection: Connection, kind: str, *conditions: ColumnElement[bool]) -> Iterator[tuple[int, Array]]:
    """Yield the first ``row_id`` and the keys of each block. The conditions may name the block's load."""
    query = (
        select(row_blocks.c.first_row, row_blocks.c.packed).join(loads).where(row_blocks.c.kind == kind, *conditions)
    )
    query, first = query.order_by(row_blocks.c.first_row).limit(_BLOCKS_PER_QUERY), -1
    while page := connection.execute(query.where(row_blocks.c.first_row > first)).all():
        for first, data in page:
            yield first, np.frombuffer(data, packing(kind))


class Blocks:
    """The stored rows of one kind. A row's place in every array is its ``row_id``.

    Attributes:
        unused: The optional columns of parts, readings or repairs that no file has had.
    """

    def __init__(self, connection: Connection, kind: str) -> None:
        self.connection, self.kind = connection, kind
        wanted = row_blocks.c["first_row", "last_row", "load_id", "place", "layout"]
        query = select(*wanted).where(row_blocks.c.kind == kind).order_by(row_blocks.c.first_row)
        blocks = connection.execute(query).all()
        self._blocks = {
            name: np.array([block[at] for block in blocks], object if name in ("place", "layout") else int)
            for at, name in enumerate(wanted.keys())
        }
        self.size = int(self._blocks["last_row"].max(initial=-1)) + 1
        sent = {name for layout in set(self._blocks["layout"]) for name in layout.split(",")}
        self.unused = set(content_columns(kind) if kind == "parts" else VALUES.get(kind, ())) - sent

    def keys(self, *fields: str) -> list[Array]:
        packed = packing(self.kind)
        columns = [np.empty(self.size, packed[field]) for field in fields]
        for first, block in packed_blocks(self.connection, self.kind):
            for field, values in zip(fields, columns, strict=True):
                values[first : first + len(block)] = block[field]
        return columns

    def units(self) -> Array:
        """Return the place in ``UNITS`` of each row's meter unit."""
        units = np.zeros(self.size, np.int8)
        given = select(*row_blocks.c["first_row", "units"]).where(row_blocks.c.units.is_not(None))
        for first, data in self.connection.execute(given.where(row_blocks.c.kind == self.kind)):
            units[first : first + len(data)] = np.frombuffer(data, np.int8)
        return units

    def origin(self, rows: Array, name: str) -> Array:
        """Return the ``load_id``, ``place`` or ``layout`` that first brought each row."""
        return np.asarray(self._blocks[name][np.searchsorted(self._blocks["last_row"], rows)])

    def cells(self, rows: Array, columns: Sequence[str]) -> pd.DataFrame:
        """Return the columns of the given rows, which must be sorted. The index is ``row_id``."""
        if not len(rows):
            return _no_cells(self.kind, tuple(columns)).copy()
        ids = ROW_TABLES[self.kind].c.row_id
        conditions = [
            ids.between(int(some[0]), int(some[-1])) if np.ptp(some) < 3 * len(some) else among(ids, some)
            for some in in_pieces(rows)
        ]
        return read_cells(self.connection, self.kind, columns, self.unused, conditions).loc[rows]


@cache
def _no_cells(kind: str, columns: tuple[str, ...]) -> pd.DataFrame:
    blank = pd.DataFrame(columns=["row_id", *columns])
    return as_stored(ROW_TABLES[kind], blank).set_index("row_id")


def in_pieces(numbers: Array) -> list[Array]:
    return np.split(numbers, range(_IDS_PER_QUERY, len(numbers), _IDS_PER_QUERY))


def among(column: ColumnElement[int], numbers: Array) -> ColumnElement[bool]:
    """Write whole numbers into the statement, which is much quicker than binding each."""
    return column.bool_op("IN")(literal_column(f"({','.join(map(str, numbers.astype(int).tolist())) or 'NULL'})"))


def read_cells(
    connection: Connection, kind: str, columns: Sequence[str], unused: set[str], conditions: list[ColumnElement[bool]]
) -> pd.DataFrame:
    """Return the rows that meet one of the conditions, by ``row_id``. ``unused`` columns are blank, and not read."""
    table = ROW_TABLES[kind]
    query = select(table.c.row_id, *(table.c[name] for name in columns if name not in unused))
    cells = stacked([read_frame(connection, query.where(condition)) for condition in conditions])
    blanks = {name: None if isinstance(table.c[name].type, Text) else np.nan for name in unused.intersection(columns)}
    return cells.set_index("row_id").assign(**blanks)[list(columns)]
