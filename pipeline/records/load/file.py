"""Loading one file in one transaction."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, insert, select, update

from pipeline.common.text import key_of
from pipeline.database.tables.records import ROW_TABLES, loads
from pipeline.intake import FileRefused, Skipped, Table, read_file
from pipeline.records.load.inbox import InboxFile
from pipeline.records.store.file_versions import FileVersions
from pipeline.records.store.writer import LoadWriter, Memory, storable
from pipeline.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Load:
    """A stored load. ``skipped`` says which of the file's sheets or members hold no table of ours."""

    load_id: int
    rows_read: int
    skipped: tuple[str, ...]


class NothingToLoad(Exception):
    """The load must be rolled back. The arguments say what was skipped."""


def load_file(
    connection: Connection, memory: Memory, file: InboxFile, sha256: str, earlier: Row[Any] | None, settings: Settings
) -> Load:
    """Store a file, of which ``earlier`` is the last load.

    The new load takes the earlier one's place if that was cut off inside a line, or if it is the same file and
    other settings now let more of its rows be read.

    Raises:
        FileRefused: The file must be held back.
        NothingToLoad: It holds no table of ours, or reading it again gained nothing.
    """
    load_id = connection.execute(select(func.coalesce(func.max(loads.c.load_id), 0))).scalar_one() + 1
    active = earlier if earlier and earlier.withdrawn_at is None else None
    replaced = active if active and (active.sha256 == sha256 or file.completes(active.size, active.sha256)) else None
    now = datetime.now(UTC)
    load = {"load_id": load_id, "file": file.name, "dealer": file.dealer, "loaded_at": now, "sha256": sha256}
    load |= {"path": file.location, "size": file.stat.st_size, "sequence": replaced.sequence if replaced else load_id}
    connection.execute(insert(loads), load | {"rows_read": 0, "notes": ""})

    writer = LoadWriter(connection, memory, load_id, key_of(file.dealer or ""))
    notes, skipped, tables = [], [], 0
    for table in _tables(file, settings):
        prefix = f"{table.place}: " if table.place else ""
        if isinstance(table, Skipped):
            skipped.append(" ".join(storable(prefix + table.reason).split()))
        else:
            writer.add(table)
            notes += [prefix + note for note in table.notes]
            tables += 1
    writer.finish()
    if not tables or (replaced and replaced.sha256 == sha256 and not _gains(connection, replaced.load_id, load_id)):
        raise NothingToLoad(*skipped)
    if replaced:
        connection.execute(update(loads).where(loads.c.load_id == replaced.load_id).values(withdrawn_at=now))
        notes.append(f"Takes the place of load {replaced.load_id}, which did not have all of this file.")
    done = {"rows_read": writer.rows_read, "notes": storable(" ".join(notes))}
    connection.execute(update(loads).where(loads.c.load_id == load_id), done)
    return Load(load_id, writer.rows_read, tuple(skipped))


def _tables(file: InboxFile, settings: Settings) -> Iterator[Table | Skipped]:
    """One file that trips up a parser must not stop the others."""
    try:
        yield from read_file(file.path, settings, file.dealer)
    except (FileRefused, OSError):
        raise
    except Exception as error:
        log.debug("Reading %r failed", file.name, exc_info=True)
        raise FileRefused(f"it could not be read: {type(error).__name__}: {error}") from error


def _gains(connection: Connection, old: int, new: int) -> bool:
    """Tell whether the new load has all the old one's valid rows, and more."""
    versions = FileVersions(connection, [old, new])
    members = [np.flatnonzero(versions.table["load_id"] == load_id) for load_id in (old, new)]
    more = False
    for kind in ROW_TABLES.keys() - {"invalid"}:
        contents = versions.contents(kind)
        before, after = (np.unique(np.concatenate([[], *map(contents.rows_of, each.tolist())])) for each in members)
        if not np.isin(before, after).all():
            return False
        more |= len(after) > len(before)
    return more
