"""Storing the rows of one file that its sender has not sent before."""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
from sqlalchemy import Connection, func, insert, literal, select

from pipeline.common.text import key_of
from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import ROW_TABLES, load_spans, loads, names, returned_rows, row_blocks
from pipeline.intake.tables import Table
from pipeline.records.arrays import Array, days_of, each_text, runs_of
from pipeline.records.store.blocks import DISTANCE, content_columns, packed_blocks, packing, unit_codes
from pipeline.records.store.row_hashes import Lookup, column_hash, combine, text_hash

_NAMED = {"machine": "machine_id", "part": "part_no"}
_ADDED = {
    "parts": ("pack_size", "min_order_qty", "replaced_by"),
    "readings": ("meter_unit",),
    "repairs": ("meter_unit",),
}
"""Columns that the first release lacked. They change a row's hash only where they have a value."""
_ADDING_UP = ("plans", "inventory", "returns", "cancelled")
"""Besides repairs, the kinds in which two equal rows of one file are two."""


class Memory:
    """What is stored already, read once in a run. It must be dropped when a transaction is rolled back."""

    def __init__(self) -> None:
        self._names: dict[str, int] = {}
        self._known: dict[tuple[str, str], Lookup] = {}

    def name_ids(self, connection: Connection, texts: pd.Series) -> Array:
        if not self._names:
            self._names = {name: number for number, name in connection.execute(select(names))}
        start = len(self._names)
        new = [text for text in texts.dropna().unique() if text not in self._names]
        self._names.update(zip(new, range(start, start + len(new)), strict=True))
        insert_frame(connection, names, pd.DataFrame({"name_id": range(start, len(self._names)), "name": new}))
        return each_text(texts, self._names.__getitem__, -1, np.int32)

    def known(self, connection: Connection, kind: str, sender: str) -> Lookup:
        """Return the ``row_id`` of each hash that this sender has ever sent."""
        if (kind, sender) not in self._known:
            lookup = self._known[kind, sender] = Lookup()
            dealers = connection.scalars(select(loads.c.dealer).distinct())
            sent = func.coalesce(loads.c.dealer, "").in_([d or "" for d in dealers if key_of(d or "") == sender])
            for first, block in packed_blocks(connection, kind, sent):
                lookup.add(block["hash"], first + np.arange(len(block)))
        return self._known[kind, sender]


class LoadWriter:
    """Takes a file's tables one after the other, inside the load's transaction."""

    def __init__(self, connection: Connection, memory: Memory, load_id: int, sender: str) -> None:
        self._connection, self._memory, self._load_id, self._sender = connection, memory, load_id, sender
        self._members: dict[str, int] = {}
        self._seen: dict[tuple[int, str], Lookup] = defaultdict(Lookup)
        self._contained: dict[tuple[int, str], list[Array]] = defaultdict(list)
        self._returned = 0
        self.rows_read = 0

    def add(self, table: Table) -> None:
        kind = "repairs" if table.kind == "repair_details" else table.kind
        valid = {kind: table.rows}
        if kind == "repairs":
            if (returned := table.rows["quantity"] < 0).any():
                valid = {kind: table.rows[~returned], "returns": table.rows[returned]}
            if table.cancelled is not None:
                valid["cancelled"] = table.cancelled[~(table.cancelled["quantity"] < 0)]
        for name, rows in valid.items():
            if len(rows):
                self._add_valid(table, name, rows.assign(quantity=-rows["quantity"]) if name == "returns" else rows)
        if len(table.rejected):
            rows = table.rejected.rename(columns={"row": "cells"}).assign(kind=kind)
            hashes = each_text(rows["cells"], _cells_hash, 0, np.uint64)
            self._store(table, "invalid", rows, self._numbered(table, "invalid", hashes), {})
        for rows in (table.rows, table.rejected):
            self.rows_read += len(rows)
            if "rejected_file" in rows:
                self._note_returned(rows)

    def finish(self) -> None:
        for (member, kind), parts in self._contained.items():
            first, last = runs_of(np.concatenate(parts))
            spans = {"load_id": self._load_id, "member": member, "kind": kind, "first_row": first, "last_row": last}
            insert_frame(self._connection, load_spans, pd.DataFrame(spans))

    def copy(self, load_id: int) -> None:
        """Give this load the rows of an earlier one."""
        spans = select(literal(self._load_id), *load_spans.c["member", "kind", "first_row", "last_row"])
        self._connection.execute(
            insert(load_spans).from_select(load_spans.c.keys(), spans.where(load_spans.c.load_id == load_id))
        )

    def _add_valid(self, table: Table, kind: str, rows: pd.DataFrame) -> None:
        columns = [_NAMED.get(name, name) for name in content_columns(kind) if name not in _ADDED.get(kind, ())]
        if kind in _ADDING_UP:
            hashes = combine(column_hash(rows[name]) for name in columns)
            self._store(table, kind, rows, self._numbered(table, kind, hashes), {})
            return
        if kind not in ("readings", "repairs"):  # Another spelling or layout of a register row is worth keeping.
            layout = np.array([text_hash(_layout(table))], np.uint64)
            hashes = combine([layout, *(column_hash(rows[name], exact=True) for name in columns)])
            self._store(table, kind, rows, _with_added(hashes, kind, rows), {})
            return
        by_column = {name: column_hash(rows[name]) for name in columns}
        keys = {"machine": self._memory.name_ids(self._connection, rows["machine_id"])}
        keys["day"] = days_of(rows["read_on" if kind == "readings" else "failed_on"])
        hashes = _with_added(combine(by_column.values()), kind, rows)
        if kind == "repairs":
            keys |= {"part": self._memory.name_ids(self._connection, rows["part_no"]), "record": by_column["record_id"]}
            if len(spellings := pd.unique(keys["part"][keys["part"] >= 0])):
                self._contained[self._member(table), "names"].append(spellings)
            hashes = np.where(keys["record"] == 0, self._numbered(table, kind, hashes), hashes)
        self._store(table, kind, rows, hashes, keys)

    def _member(self, table: Table) -> int:
        return self._members.setdefault(table.member, len(self._members))

    def _numbered(self, table: Table, kind: str, hashes: Array) -> Array:
        """Tell the second of two identical rows in a file from the first."""
        return combine([hashes, self._seen[self._member(table), kind].number_repeats(hashes)])

    def _store(self, table: Table, kind: str, rows: pd.DataFrame, hashes: Array, keys: dict[str, Array]) -> None:
        known = self._memory.known(self._connection, kind, self._sender)
        row_ids = known.find(hashes)
        self._contained[self._member(table), kind].append(row_ids[row_ids >= 0])
        new = np.flatnonzero((row_ids < 0) & ~pd.Series(hashes).duplicated().to_numpy())
        if not len(new):
            return
        if "part" in keys:  # Repairs are read a part at a time, which is quicker if they lie together.
            new = new[np.argsort(keys["part"][new], kind="stable")]
        newest = select(func.coalesce(func.max(ROW_TABLES[kind].c.row_id), -1))
        row_ids = self._connection.execute(newest).scalar_one() + 1 + np.arange(len(new))
        stored = rows[[name for name in ("line", *content_columns(kind)) if name in rows]].iloc[new]
        named = {name: pd.arrays.IntegerArray(keys[name][new], keys[name][new] < 0) for name in _NAMED if name in keys}
        stored = stored.assign(row_id=row_ids, load_id=self._load_id, **named).dropna(axis="columns", how="all")
        insert_frame(self._connection, ROW_TABLES[kind], stored)
        packed = np.empty(len(new), packing(kind))
        for name, values in (keys | {"hash": hashes}).items():
            packed[name] = values[new]
        block = {"kind": kind, "first_row": int(row_ids[0]), "last_row": int(row_ids[-1]), "load_id": self._load_id}
        block |= {"place": storable(table.place), "layout": _layout(table), "packed": packed.tobytes()}
        if keys and ("meter_unit" in stored or table.odometer):
            units = unit_codes(rows["meter_unit"])[new]
            units[(units == 0) & table.odometer & rows["meter"].notna().to_numpy()[new]] = DISTANCE
            block["units"] = units.tobytes()
        self._connection.execute(insert(row_blocks), block)
        known.add(hashes[new], row_ids)
        self._contained[self._member(table), kind].append(row_ids)

    def _note_returned(self, rows: pd.DataFrame) -> None:
        returned = rows.loc[rows["rejected_file"].notna() & rows["rejected_line"].between(1, 2**31 - 1)]
        frame = {"load_id": self._load_id, "number": self._returned + np.arange(len(returned))}
        frame |= {"file": returned["rejected_file"], "line": returned["rejected_line"].astype(int)}
        insert_frame(self._connection, returned_rows, pd.DataFrame(frame))
        self._returned += len(returned)


def storable(text: str) -> str:
    """Escape what a file's name may hold and a database may not."""
    return text.encode(errors="backslashreplace").decode().replace("\0", "\\x00")


def _with_added(hashes: Array, kind: str, rows: pd.DataFrame) -> Array:
    for name in _ADDED.get(kind, ()):
        given = (rows[name].notna() & ((name != "meter_unit") or (rows[name] != "h"))).to_numpy()  # h was the default
        if given.any():
            hashes = np.where(
                given, combine([hashes, column_hash(rows[name]), np.array([text_hash(name)], "u8")]), hashes
            )
    return hashes


def _layout(table: Table) -> str:
    with_unit = "meter_unit" in table.rows and table.rows["meter_unit"].notna().any()
    return ",".join(sorted({*table.columns, *["meter_unit"] * bool(with_unit)}))


def _cells_hash(row: str) -> int:
    """Hash an unreadable row so that its headers, column order, spaces and letter case do not count."""
    return text_hash("\t".join(sorted(filter(None, map(key_of, json.loads(row).values())))))
