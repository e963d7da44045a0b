"""Readings and repairs as whole columns, with the verdict on each stored row."""

from enum import IntEnum

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from pipeline.common.text import code_key
from pipeline.database.bulk import read_frame
from pipeline.database.tables.records import names
from pipeline.records.arrays import NO_DAY, Array, each_text
from pipeline.records.resolve.codes import Codes
from pipeline.records.store.blocks import Blocks
from pipeline.records.store.file_versions import FileVersions
from pipeline.records.store.row_hashes import column_hash, combine


class Verdict(IntEnum):
    INACTIVE = 0  # In no active load.
    ACCEPTED = 1
    JOINED = 2  # Details that went into another row.
    DUPLICATE = 3  # The same event as another row.
    RETURNED = 4  # All its pieces came back.
    CANCELLED = 5
    OTHER_METER = 6  # A reading in a unit that is not its machine's.
    CORRECTED = 7  # From here on, rows are listed in ``set_aside``.
    NO_PARTNER = 8
    NO_MACHINE = 9
    NO_PART = 10
    DESTROYED_MACHINE = 11
    DESTROYED_PART = 12
    TOO_EARLY = 13
    TOO_LATE = 14
    TOO_MANY = 15

    @property
    def state(self) -> str:
        """What ``set_aside`` calls it."""
        if self >= Verdict.DESTROYED_MACHINE:
            return "rejected"
        return "corrected" if self is Verdict.CORRECTED else "waiting"


class Names:
    """The spellings in readings and repairs. Arrays by ``name_id`` end with an entry for a missing name, -1.

    Attributes:
        machine_key, part_key: The key of each spelling, were it a machine's or a part's. Aliases differ for the two.
        machine_code, part_code: A number for each distinct key.
    """

    def __init__(self, connection: Connection, codes: Codes) -> None:
        spellings = read_frame(connection, select(names.c.name).order_by(names.c.name_id))["name"]
        self.spelling = np.append(spellings.to_numpy(object), "")
        keys = each_text(spellings, code_key, "")
        self.machine_key, self.part_key = (np.append(codes.meant(noun, keys), "") for noun in ("machine", "part"))
        self.machine_code, self.part_code = (
            np.append(pd.factorize(keys[:-1])[0], -1).astype(np.int32) for keys in (self.machine_key, self.part_key)
        )


class Events:
    """Arrays by ``row_id``. The steps of resolution change them in place.

    Attributes:
        version: The first active file version that contains the row, or the one that last brought it back, or -1.
        machine_name, part_name: ``name_id``, or -1.
        day: Days since 1970.
        record: A hash of ``record_id``, or 0.
        machine: The machine's row in the register, or -1.
        part: The part's newest number, as a place in the resolution's ``part_keys``.
        sender, dealer: Places in the resolution's ``dealer_keys``. The sender at the top of the inbox is -1.
        unit: The place in ``UNITS`` of the unit that the file gives for the meter.
        corrects: Whether the row is a later revision of a record.
        repeats: Whether an earlier row was the same event.
        patches: Values that stand in for those stored, because other rows add to them. Later frames win.
    """

    def __init__(self, connection: Connection, versions: FileVersions, kind: str) -> None:
        self.kind, self.blocks, self.contents = kind, Blocks(connection, kind), versions.contents(kind)
        size = self.blocks.size
        self.version = versions.first_version(kind, size)
        if kind == "repairs":
            keys = self.blocks.keys("machine", "day", "part", "record")
        else:
            keys = [*self.blocks.keys("machine", "day"), np.zeros(size, np.int32), np.zeros(size, np.uint8)]
        self.machine_name, self.day, self.part_name, self.record = keys
        self.verdict = np.where(self.version >= 0, np.int8(Verdict.ACCEPTED), np.int8(Verdict.INACTIVE))
        self.machine = self.part = self.sender = self.dealer = np.zeros(size, np.int32)
        self.unit = self.blocks.units()
        self.corrects, self.repeats = np.zeros(size, bool), np.zeros(size, bool)
        self.patches: list[pd.DataFrame] = []
        self._invalid = versions.contents("invalid")

    def having(self, *verdicts: Verdict) -> Array:
        return np.asarray(np.isin(np.arange(len(Verdict)), verdicts)[self.verdict])

    def invalid_beside(self, rows: Array) -> Array:
        """Count the unreadable rows that have each row's ``record_id`` and stand in its file version."""
        versions = np.intersect1d(self.version[rows], self._invalid.versions)
        if not len(versions):
            return np.zeros(len(rows), int)
        invalid = np.unique(np.concatenate([self._invalid.rows_of(version) for version in versions]))
        records = column_hash(Blocks(self.blocks.connection, "invalid").cells(invalid, ["record_id"])["record_id"])
        at, version = self._invalid.pairs(invalid, versions)
        counts = pd.Series(combine([records[at], version])).value_counts()
        return np.asarray(counts.reindex(combine([self.record[rows], self.version[rows]]), fill_value=0))

    def whole(self) -> Array:
        return np.asarray((self.machine_name >= 0) & (self.part_name >= 0) & (self.day != NO_DAY))


def patched(cells: pd.DataFrame, patches: list[pd.DataFrame]) -> pd.DataFrame:
    """Put the patches' values into cells that are indexed by ``row_id``."""
    for patch in patches:
        at = patch.index.get_indexer(cells.index)
        if (at >= 0).any():
            shared = patch.columns.intersection(cells.columns)
            cells = cells.assign(**{n: np.where(at >= 0, patch[n].to_numpy()[at], cells[n]) for n in shared})
    return cells
