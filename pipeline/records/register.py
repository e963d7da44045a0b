"""What the rows of machines, parts and experts' tables add up to."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.records.arrays import Array, keys_of
from pipeline.records.blocks import Blocks, content_columns
from pipeline.records.exports import Contents, Exports
from pipeline.records.fingerprints import column_hash, combine

_KEYS = {"machines": ("machine_id",), "parts": ("model", "part_no"), "experts": ("expert", "model", "part_no")}
_NAMES = ("machine_id", "model", "dealer", "part_no", "replaces", "expert")


class RegisterRows:
    """The active rows of one kind of register.

    Attributes:
        key: The columns that say what a row is about.
        sent: Every row once, with ``sender``, ``layout``, a hash of its ``meaning``, a ``<name>_key`` beside each
            name, and ``outdated`` if only overwritten files hold it.
        statements: The rows again for each ``export`` in which they said something new, oldest first.
    """

    def __init__(self, connection: Connection, exports: Exports, kind: str) -> None:
        self.key = [f"{name}_key" for name in _KEYS[kind]]
        blocks, contents = Blocks(connection, kind), exports.contents(kind)
        first = contents.first_export(blocks.size)
        active = np.flatnonzero(first >= 0)
        cells = blocks.cells(active, content_columns(kind))
        current = exports.table.iloc[contents.exports].drop_duplicates(["file", "member"], keep="last").index
        added = {f"{name}_key": keys_of(cells[name]) for name in _NAMES if name in cells}
        added["meaning"] = combine([column_hash(cells[name]) for name in cells])
        added["layout"] = blocks.origin(active, "layout")
        added["sender"] = exports.table["sender"].to_numpy()[first[active]]
        added["outdated"] = contents.times(active, current.to_numpy()) == 0
        self.sent = pd.DataFrame({**cells.reset_index(drop=True), **added})
        places, numbers = self._news(exports.table, contents, active)
        self.statements = self.sent.iloc[places].assign(export=numbers).reset_index(drop=True)

    def _news(self, exports: pd.DataFrame, contents: Contents, active: Array) -> tuple[Array, Array]:
        """Find the rows that differ from the file's last version, or else from the sender's last file.

        An earlier file that comes again under another name says nothing new.
        """
        subject = combine([column_hash(self.sent[name]) for name in self.key])
        wording = combine([self.sent["meaning"].to_numpy(), column_hash(self.sent["layout"], exact=True)])
        latest: dict[object, Array] = {}
        copies: set[tuple[str, bytes]] = set()
        places, numbers = [active[:0]], [active[:0]]
        for export in exports.iloc[contents.exports].itertuples():
            at = np.searchsorted(active, contents.rows_of(export.Index))
            about, subjects = pd.factorize(subject[at])
            said = np.zeros(len(subjects), np.uint64)
            np.add.at(said, about, wording[at])
            path, whole = (export.file, export.member), (export.sender, np.sort(said).tobytes())
            if path in latest or whole not in copies:
                standing = np.isin(said, latest.get(export.sender, said[:0]))
                new = ~np.isin(said, latest[path]) if path in latest else ~standing
                places.append(at[new[about]])
                numbers.append(np.full(len(places[-1]), export.Index))
                latest[export.sender] = said[new | standing]
            latest[path] = said
            copies.add(whole)
        return np.concatenate(places), np.concatenate(numbers)

    def spellings(self, *columns: str) -> dict[str, str]:
        """Choose one spelling for each key, by a rule that ignores the order of files."""
        chosen: dict[str, str] = {}
        for name in columns:
            rows = zip(*(self.sent[each] for each in ("outdated", "sender", name, f"{name}_key")), strict=True)
            ranked = sorted({(old, sender != "", text, key) for old, sender, text, key in rows if key}, reverse=True)
            chosen = {key: text for *_, text, key in ranked} | chosen
        return chosen


def overlay(rows: pd.DataFrame, key: Sequence[str], source: str, columns: Sequence[str]) -> pd.DataFrame:
    """Merge each key's rows, of which later ones win, into one.

    A blank cell clears what the same source said before. A column that a row's table did not have clears nothing.
    """
    subject = rows.groupby(list(key), sort=False).ngroup().to_numpy()
    voice = pd.factorize(rows[source])[0] * len(rows) + subject
    layout, layouts = pd.factorize(rows["layout"])
    firsts = np.unique(subject, return_index=True)[1]
    merged = {name: rows[name].to_numpy()[firsts] for name in key}
    for name in columns:
        given = rows[name].notna().to_numpy()
        said = np.flatnonzero(given | np.array([name in each.split(",") for each in layouts], bool)[layout])
        said = said[~pd.Index(voice[said]).duplicated(keep="last") & given[said]]
        winner = np.full(len(firsts), -1)
        np.maximum.at(winner, subject[said], said)
        merged[name] = pd.api.extensions.take(rows[name].to_numpy(), winner, allow_fill=True)
    return pd.DataFrame(merged).set_index(list(key))
