"""Tables in which a later row updates an earlier one, and the machine register that is made of such rows."""

from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from pipeline.common.text import key_of
from pipeline.records.arrays import Array
from pipeline.records.resolve.codes import NOUNS, Codes
from pipeline.records.store.blocks import Blocks, content_columns
from pipeline.records.store.file_versions import Contents, FileVersions
from pipeline.records.store.row_hashes import column_hash, combine
from pipeline.tables import STORED, Merge

NO_DEALER = "(no dealer)"

REGISTERS = {kind: table for kind, table in STORED.items() if not table.dated_by}
"""The kinds of table that state how things are, and are no log of events."""
_NAMES = (*NOUNS, "dealer", "expert")
_NO_ROWS: dict[str, tuple[pd.DataFrame, pd.DataFrame]] = {}
"""The frames of each kind that no file has. Most inboxes lack most kinds, and empty frames are slow to make."""


class RegisterRows:
    """The active rows of one kind of register.

    Attributes:
        key: The columns that say what a row is about.
        adds_up: Whether rows of one file with the same key add up. Else the later one updates the earlier.
        sent: Every row once, with ``row_id``, ``line``, ``place``, ``load_id``, ``sender``, ``layout``, a hash of its
            ``meaning``, a ``<name>_key`` beside each name, and ``outdated`` if only overwritten files hold it.
        statements: The rows again for each file ``version`` in which they said something new, oldest first.
    """

    def __init__(self, connection: Connection, versions: FileVersions, kind: str, codes: Codes) -> None:
        table, self._codes = REGISTERS[kind], codes
        self.key = [f"{name}_key" if name in _NAMES else name for name in table.key]
        self.adds_up = table.merge is not Merge.UPDATE
        if not len(versions.contents(kind).versions) and kind in _NO_ROWS:
            self.sent, self.statements = (frame.copy() for frame in _NO_ROWS[kind])
            return
        self.sent = _sent_rows(Blocks(connection, kind), versions, codes)
        self.statements = self._statements(versions.table, versions.contents(kind))
        if not len(versions.contents(kind).versions):
            _NO_ROWS[kind] = self.sent.copy(), self.statements.copy()

    def _statements(self, versions: pd.DataFrame, contents: Contents) -> pd.DataFrame:
        news = dict(self._news(versions, contents)) if len(self.sent) else {}
        places = np.concatenate([np.zeros(0, int), *news.values()])
        numbers = np.repeat(np.array(list(news), int), [len(each) for each in news.values()])
        return self.sent.iloc[places].assign(version=numbers).reset_index(drop=True)

    def _news(self, versions: pd.DataFrame, contents: Contents) -> Iterator[tuple[int, Array]]:
        """Yield each file version with the places in ``sent`` of the rows in which it says something new.

        New is what differs from the file's last version, or for a new file from what its sender said last. So a price
        list that comes again unchanged does not undo a correction that came in between. An earlier file that comes
        again under another name says nothing new.
        """
        row_ids = self.sent["row_id"].to_numpy()
        subject = combine([column_hash(self.sent[name]) for name in self.key])
        wording = combine([self.sent["meaning"].to_numpy(), column_hash(self.sent["layout"], exact=True)])
        last_of_file: dict[tuple[str, str], Array] = {}
        last_of_sender: dict[str, Array] = {}
        seen: set[tuple[str, bytes]] = set()
        for version in versions.iloc[contents.versions].itertuples():
            at = np.flatnonzero(np.isin(row_ids, contents.rows_of(version.Index), kind="table"))
            about, said = _said_of_each(subject[at], wording[at])
            file, content = (version.file, version.member), (version.sender, np.sort(said).tobytes())
            if file in last_of_file or content not in seen:
                as_before = np.isin(said, last_of_sender.get(version.sender, said[:0]))
                new = ~np.isin(said, last_of_file[file]) if file in last_of_file else ~as_before
                yield version.Index, at[new[about]]
                last_of_sender[version.sender] = said[new | as_before]
            last_of_file[file] = said
            seen.add(content)

    def spellings(self, *columns: str) -> dict[str, str]:
        """Choose one spelling for each key, by a rule that ignores the order of files."""
        chosen: dict[str, str] = {}
        for name in columns if len(self.sent) else ():
            rows = self.sent.loc[self.sent[f"{name}_key"] != "", ["outdated", "sender", name, f"{name}_key"]]
            rows = rows.drop_duplicates(["outdated", "sender", name])
            alias = self._codes.is_alias(NOUNS.get(name, ""), rows[name]).tolist()
            texts, keys = rows[name].tolist(), rows[f"{name}_key"].tolist()
            ranks = zip(alias, rows["outdated"].tolist(), (rows["sender"] != "").tolist(), texts, keys, strict=True)
            chosen = {key: text for *_, text, key in sorted(ranks, reverse=True) if key} | chosen
        return self._codes.spelt(NOUNS.get(columns[0], ""), chosen)


def _sent_rows(blocks: Blocks, versions: FileVersions, codes: Codes) -> pd.DataFrame:
    kind, contents = blocks.kind, versions.contents(blocks.kind)
    first = versions.first_version(kind, blocks.size)
    active = np.flatnonzero(first >= 0)
    cells = blocks.cells(active, ["line", *content_columns(kind)])
    files = [*zip(versions.table["file"], versions.table["member"], strict=True)]
    newest_of_file = {files[version]: version for version in contents.versions}
    return pd.DataFrame(
        {
            **cells.reset_index(),
            **{f"{name}_key": codes.keys(name, cells[name]) for name in _NAMES if name in cells},
            "meaning": combine([column_hash(cells[name]) for name in content_columns(kind)]),
            **{name: blocks.origin(active, name) for name in ("layout", "place", "load_id")},
            "sender": versions.table["sender"].to_numpy()[first[active]],
            "outdated": contents.times(active, np.array(list(newest_of_file.values()), int)) == 0,
        }
    )


def _said_of_each(subject: Array, wording: Array) -> tuple[Array, Array]:
    """Number the rows' subjects, and return for each subject one hash of all its rows, in whatever order."""
    about, subjects = pd.factorize(subject)
    said = np.zeros(len(subjects), np.uint64)
    np.add.at(said, about, wording)
    return about, said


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


def places_meant(rows: pd.DataFrame, places: Collection[str]) -> pd.DataFrame:
    """Make ``dealer_key`` the place that each row of a ``version`` and ``sender`` is about, and add its ``store``.

    A dealer's export calls their own stores and shelves plant, warehouse or location. So where a file of theirs names
    none of the known places, its names are stores of theirs. The same goes for a network of one place.
    """
    owner = rows["sender"].replace("", next(iter(places)) if len(places) == 1 else key_of(NO_DEALER))
    names_a_place = rows["dealer_key"].isin(places).groupby(rows["version"]).transform("any").astype(bool)
    is_own = (rows["dealer_key"] == "") | (owner.isin(places) & ~names_a_place)
    return rows.assign(dealer_key=owner.where(is_own, rows["dealer_key"]), store=rows["dealer_key"].where(is_own, ""))


NewestRecords = Callable[[set[str]], pd.DataFrame]
"""Gives the ``day`` of the newest record by ``machine_id_key`` and ``sender``, for some machines."""


class Machines:
    """The register.

    Attributes:
        table: The snapshot's columns, and ``machine_id_key``, ``model_key`` and ``dealer_key``. Sorted by
            ``machine_id``. ``model`` and ``dealer`` are left to the caller, who knows all their spellings.
    """

    def __init__(self, register: RegisterRows, newest_records: NewestRecords) -> None:
        rows = register.statements.copy()
        rows["dealer_key"] = rows["dealer_key"].where(rows["dealer_key"] != "", rows["sender"])
        claims = rows.loc[rows["dealer_key"] != "", ["machine_id_key", "dealer_key", "sender", "version"]]
        dealers = _present_dealers(claims, newest_records)
        # A dealer who strikes off a machine that has gone to another dealer does not retire it.
        present = rows["machine_id_key"].map(dealers)
        former = (rows["sender"] != "") & (rows["sender"] == rows["dealer_key"]) & (rows["sender"] != present)
        rows.loc[former, "retired_on"] = pd.NaT
        columns = ["model_key", *(name for name in REGISTERS["machines"].names if name not in _NAMES)]
        table = overlay(rows, ["machine_id_key"], "sender", columns)
        table["dealer_key"] = dealers.reindex(table.index, fill_value=key_of(NO_DEALER))
        table["machine_id"] = table.index.map(register.spellings("machine_id"))
        self.table = table.sort_values("machine_id").reset_index()
        self._claims = claims.assign(machine=self.numbers(claims["machine_id_key"].to_numpy()))

    def numbers(self, keys: Array) -> Array:
        """Return each machine's row number, or -1."""
        return np.asarray(pd.Index(self.table["machine_id_key"]).get_indexer(keys), np.int32)

    def dealer_at(self, machines: Array, versions: Array) -> Array:
        """Return the key of the dealer with whom each machine was registered when a file came, or else their first."""
        asked = pd.DataFrame({"machine": machines, "version": versions.astype(int)}).sort_values("version")
        claims = self._claims[["machine", "version", "dealer_key"]].astype({"version": int})
        claims = claims.assign(version=claims["version"].where(claims.duplicated("machine"), -1))
        found = pd.merge_asof(asked, claims.sort_values("version", kind="stable"), on="version", by="machine")
        keys = found["dealer_key"].set_axis(asked.index).sort_index()
        return np.where(keys.isna(), key_of(NO_DEALER), keys)


def _present_dealers(claims: pd.DataFrame, newest_records: NewestRecords) -> pd.Series:
    """Return each machine's dealer: that of its last row, or of two who list it and report on it, the later one."""
    last = claims.drop_duplicates("machine_id_key", keep="last").set_index("machine_id_key")
    dealers = last["dealer_key"].copy()
    rivals = claims[claims["machine_id_key"].map(last["dealer_key"] == last["sender"]).astype(bool)]
    rivals = rivals.drop_duplicates(["machine_id_key", "sender"], keep="last")
    rivals = rivals[rivals["dealer_key"] == rivals["sender"]]
    rivals = rivals[rivals.duplicated("machine_id_key", keep=False)]
    if len(rivals):
        rivals = rivals.merge(newest_records(set(rivals["machine_id_key"])), on=["machine_id_key", "sender"])
        reporting = rivals.loc[rivals["sender"] == rivals["machine_id_key"].map(dealers), "machine_id_key"]
        rivals = rivals[rivals["machine_id_key"].isin(reporting)].sort_values(["day", "version"])
        dealers.update(rivals.drop_duplicates("machine_id_key", keep="last").set_index("machine_id_key")["sender"])
    return dealers
