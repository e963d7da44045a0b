"""Reading stored rows: the packed keys of all of them at once, or the cells of chosen ones."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import ColumnElement, Connection, select

from pipeline.database.bulk import read_frame
from pipeline.database.record_tables import ROW_TABLES, loads, row_blocks
from pipeline.records.arrays import Array, stacked

_PRINT = [("print", "<u8")]
_EVENT = [("machine", "<i4"), ("day", "<i4")]
_PACKING = {"readings": _PRINT + _EVENT, "repairs": [*_PRINT, *_EVENT, ("part", "<i4"), ("record", "<u8")]}
_IDS_PER_QUERY = 10_000
_BLOCKS_PER_QUERY = 16


def packing(kind: str) -> np.dtype[Any]:
    """Return what is packed for each row. A missing name is -1, a missing record id 0."""
    return np.dtype(_PACKING.get(kind, _PRINT))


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
    """The stored rows of one kind. A row's place in every array is its ``row_id``."""

    def __init__(self, connection: Connection, kind: str) -> None:
        self.connection, self.kind = connection, kind
        wanted = row_blocks.c["first_row", "last_row", "load_id", "place", "layout"]
        query = select(*wanted).where(row_blocks.c.kind == kind).order_by(row_blocks.c.first_row)
        self._blocks = read_frame(connection, query)
        self.size = int(self._blocks["last_row"].iloc[-1]) + 1 if len(self._blocks) else 0

    def keys(self, *fields: str) -> list[Array]:
        packed = packing(self.kind)
        columns = [np.empty(self.size, packed[field]) for field in fields]
        for first, block in packed_blocks(self.connection, self.kind):
            for field, values in zip(fields, columns, strict=True):
                values[first : first + len(block)] = block[field]
        return columns

    def origin(self, rows: Array, name: str) -> Array:
        """Return the ``load_id``, ``place`` or ``layout`` that first brought each row."""
        return np.asarray(self._blocks[name].to_numpy()[np.searchsorted(self._blocks["last_row"], rows)])

    def cells(self, rows: Array, columns: Sequence[str]) -> pd.DataFrame:
        """Return the columns of the given rows, which must be sorted. The index is ``row_id``."""
        table = ROW_TABLES[self.kind]
        frames = []
        for chosen in np.split(rows, range(_IDS_PER_QUERY, len(rows), _IDS_PER_QUERY)):
            dense = len(chosen) and chosen[-1] - chosen[0] < 2 * len(chosen)
            ids = table.c.row_id
            among: ColumnElement[bool] = (
                ids.between(int(chosen[0]), int(chosen[-1])) if dense else ids.in_(chosen.tolist())
            )
            frames.append(read_frame(self.connection, select(ids, *table.c[tuple(columns)]).where(among)))
        return stacked(frames).set_index("row_id").loc[rows]
