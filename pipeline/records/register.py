"""What the rows of machines, parts and experts' tables add up to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.database.record_tables import ROW_TABLES
from pipeline.records.arrays import Array, each_text, keys_of
from pipeline.records.blocks import Blocks
from pipeline.records.exports import Exports
from pipeline.records.fingerprints import column_hash, combine

_KEYS = {"machines": ("machine_id",), "parts": ("model", "part_no"), "experts": ("expert", "model", "part_no")}
_NAMES = ("machine_id", "model", "dealer", "part_no", "replaces", "expert")


class RegisterRows:
    """The active rows of one kind of register.

    Attributes:
        statements: The rows that said something new, oldest first, with ``export``, ``sender``, ``layout``, a hash
            of their ``meaning`` and a ``<name>_key`` beside each name. A row is new if the file's last version, or
            else the sender's last file, lacked it. An earlier file under another name says nothing new.
        key: The columns that say what a row is about.
        contents: The rows in each export.
        sent: Every active row once, by ``row_id``, with ``sender``, and ``outdated`` if only overwritten files hold it.
    """

    def __init__(self, connection: Connection, exports: Exports, kind: str) -> None:
        self.key = [f"{name}_key" for name in _KEYS[kind]]
        blocks = Blocks(connection, kind)
        self.contents = contents = exports.contents(kind)
        first = contents.first_export(blocks.size)
        active = np.flatnonzero(first >= 0)
        rows = blocks.cells(active, ROW_TABLES[kind].c.keys()[3:])
        meaning = combine([column_hash(rows[name]) for name in rows])
        rows = rows.assign(**{f"{name}_key": keys_of(rows[name]) for name in _NAMES if name in rows})
        rows["meaning"] = meaning
        rows["layout"] = blocks.origin(active, "layout")
        rows["sender"] = exports.table["sender"].to_numpy()[first[active]]
        meaning = combine([meaning, column_hash(rows["layout"])])

        latest: dict[object, Array] = {}
        newest: dict[object, int] = {}
        copies: set[tuple[str, bytes]] = set()
        places, numbers = [active[:0]], [active[:0]]
        for export in exports.table.loc[contents.exports].itertuples():
            at = np.searchsorted(active, contents.rows_of(export.Index))
            said, path = np.unique(meaning[at]), (export.file, export.member)
            if path in latest or (export.sender, said.tobytes()) not in copies:
                places.append(at[~np.isin(meaning[at], latest.get(path, latest.get(export.sender, said[:0])))])
                numbers.append(np.full(len(places[-1]), export.Index))
                latest[export.sender] = said
            latest[path], newest[path] = said, export.Index
            copies.add((export.sender, said.tobytes()))
        self.statements = rows.iloc[np.concatenate(places)].assign(export=np.concatenate(numbers))
        self.sent = rows.assign(outdated=contents.times(active, np.array([*newest.values()], int)) == 0)

    def spellings(self, *columns: str) -> dict[str, str]:
        """Choose one spelling for each key, by a rule that ignores the order of files."""
        chosen: dict[str, str] = {}
        for name in columns:
            rows = self.sent.dropna(subset=name).assign(by_dealer=self.sent["sender"] != "")
            rows = rows.sort_values(["outdated", "by_dealer", name]).drop_duplicates(f"{name}_key")
            chosen = dict(zip(rows[f"{name}_key"], rows[name], strict=True)) | chosen
        return chosen


def overlay(rows: pd.DataFrame, key: Sequence[str], source: str, columns: Sequence[str]) -> pd.DataFrame:
    """Merge each key's rows, of which later ones win, into one.

    A blank cell clears what the same source said before. A column that a row's table did not have clears nothing.
    """
    key = list(key)
    merged = rows[key].drop_duplicates().set_index(key)
    own = rows.groupby([*key, source], sort=False).ngroup()
    for name in columns:
        has = each_text(rows["layout"], lambda layout, name=name: name in layout.split(","), False, bool)  # type: ignore[misc]
        has |= rows[name].notna().to_numpy()
        said = rows.loc[has, [*key, name]][~own[has].duplicated(keep="last").to_numpy()].dropna(subset=name)
        merged[name] = said.drop_duplicates(key, keep="last").set_index(key)[name].reindex(merged.index)
    return merged
