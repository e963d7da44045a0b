"""Storing the rows of one file that its sender has not sent before."""

import json
from collections import defaultdict

import numpy as np
import pandas as pd
from sqlalchemy import Connection, func, insert, literal, select

from pipeline.common.text import key_of
from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import (
    NAME_COLUMNS,
    ROW_TABLES,
    load_spans,
    loads,
    names,
    returned_rows,
    row_blocks,
)
from pipeline.intake.tables import Table
from pipeline.records.arrays import Array, days_of, each_text, runs_of
from pipeline.records.store.blocks import DISTANCE, content_columns, packed_blocks, packing, unit_codes
from pipeline.records.store.row_hashes import Lookup, column_hash, combine, text_hash
from pipeline.tables import STORED, TABLES, InputTable, Merge
from pipeline.tables.repairs import REPAIRS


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
        self.kinds: set[str] = set()

    def add(self, table: Table) -> None:
        kind = TABLES[table.kind].half_of or table.kind
        self.kinds.add(kind)
        if STORED[kind] is REPAIRS:
            self._add_repair_lines(table)
        else:
            self._add_rows(table, STORED[kind], table.rows)
            if table.cancelled is not None:  # Only a table of sales has them, and it has a column to say so.
                self._add_rows(table, STORED[kind], table.cancelled.assign(cancelled=1.0))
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

    def _add_repair_lines(self, table: Table) -> None:
        """Store issues, returns, cancelled lines and fluids apart."""
        returned = table.rows["quantity"] < 0
        self._add_rows(table, REPAIRS, table.rows[~returned] if returned.any() else table.rows)
        returns = table.rows[returned]
        self._add_lines(table, "returns", returns.assign(quantity=-returns["quantity"]))
        if table.cancelled is not None:
            self._add_lines(table, "cancelled", table.cancelled)
        if table.fluids is not None:
            self._add_lines(table, "fluids", table.fluids)

    def _add_lines(self, table: Table, kind: str, rows: pd.DataFrame) -> None:
        if len(rows):
            hashes = combine(column_hash(rows[name]) for name in content_columns(kind))
            self._store(table, kind, rows, self._numbered(table, kind, hashes), {})

    def _add_rows(self, table: Table, declared: InputTable, rows: pd.DataFrame) -> None:
        """The merge rule says when two rows are the same. Where equal rows of one file add up, they are numbered."""
        if not len(rows):
            return
        kind, exact = declared.name, declared.merge is Merge.UPDATE
        by_column = {name: column_hash(rows[name], exact=exact) for name in declared.hashed}
        # Another spelling or layout of a register's row is worth keeping.
        layout = [np.array([text_hash(_layout(table))], np.uint64)] if exact else []
        hashes = _with_added(combine([*layout, *by_column.values()]), declared, rows)
        keys = self._log_keys(table, declared, rows) if declared.is_log else {}
        if declared.merge is Merge.LEDGER:
            keys["record"] = by_column["record_id"]
            hashes = np.where(keys["record"] == 0, self._numbered(table, kind, hashes), hashes)
        elif not exact and not declared.is_log:
            hashes = self._numbered(table, kind, hashes)
        self._store(table, kind, rows, hashes, keys)

    def _log_keys(self, table: Table, declared: InputTable, rows: pd.DataFrame) -> dict[str, Array]:
        """Return what is packed of a log's rows, but for hashes. Note which part names a repair log contains."""
        packed = packing(declared.name).names or ()
        keys = {"day": days_of(rows[declared.dated_by])}
        for field in declared.fields:
            if (name := NAME_COLUMNS.get(field.name, field.name)) not in packed:
                continue
            if field.type == "code":
                keys[name] = self._memory.name_ids(self._connection, rows[field.name])
            else:
                keys[name] = (rows[name].notna() if field.type == "flag" else rows[name]).to_numpy()
        if declared is REPAIRS and len(spellings := pd.unique(keys["part"][keys["part"] >= 0])):
            self._contained[self._member(table), "names"].append(spellings)
        return keys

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
        named = {name: keys[name][new] for name in NAME_COLUMNS.values() if name in keys}
        named = {name: pd.arrays.IntegerArray(numbers, numbers < 0) for name, numbers in named.items()}
        stored = stored.assign(row_id=row_ids, load_id=self._load_id, **named).dropna(axis="columns", how="all")
        insert_frame(self._connection, ROW_TABLES[kind], stored)
        block = {"kind": kind, "first_row": int(row_ids[0]), "last_row": int(row_ids[-1]), "load_id": self._load_id}
        block |= {"place": storable(table.place), "layout": _layout(table)}
        block["packed"] = _packed(kind, keys | {"hash": hashes}, new)
        if keys and ("meter_unit" in stored or table.odometer):
            block["units"] = _packed_units(rows, new, odometer=table.odometer)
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


def _packed(kind: str, keys: dict[str, Array], chosen: Array) -> bytes:
    packed = np.empty(len(chosen), packing(kind))
    for name, values in keys.items():
        packed[name] = values[chosen]
    return packed.tobytes()


def _packed_units(rows: pd.DataFrame, chosen: Array, *, odometer: bool) -> bytes:
    units = unit_codes(rows["meter_unit"])[chosen]
    units[(units == 0) & odometer & rows["meter"].notna().to_numpy()[chosen]] = DISTANCE
    return units.tobytes()


def _with_added(hashes: Array, declared: InputTable, rows: pd.DataFrame) -> Array:
    """Columns that came after a table's first release change a row's hash only where they have a value."""
    for name in declared.added:
        given = rows[name].notna().to_numpy()
        if default := declared.field(name).default:
            given = given & (rows[name] != default).to_numpy()
        if given.any():
            with_column = combine([hashes, column_hash(rows[name]), np.array([text_hash(name)], "u8")])
            hashes = np.where(given, with_column, hashes)
    return hashes


def _layout(table: Table) -> str:
    with_unit = "meter_unit" in table.rows and table.rows["meter_unit"].notna().any()
    return ",".join(sorted({*table.columns, "meter_unit"} if with_unit else table.columns))


def _cells_hash(row: str) -> int:
    """Hash an unreadable row so that its headers, column order, spaces and letter case do not count."""
    return text_hash("\t".join(sorted(filter(None, map(key_of, json.loads(row).values())))))
