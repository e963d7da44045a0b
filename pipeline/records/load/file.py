"""Loading one file in one transaction."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import numpy as np
from sqlalchemy import Connection, Row, func, insert, or_, select, update

from pipeline.common.errors import TransientError
from pipeline.common.text import key_of
from pipeline.database.tables.records import ROW_TABLES, LoadState, load_spans, loads
from pipeline.intake import FileRefused, Skipped, Table, read_file
from pipeline.records.arrays import Array
from pipeline.records.findings import Finding
from pipeline.records.load.inbox import InboxFile
from pipeline.records.meaning.tables import KINDS, FileFacts
from pipeline.records.status.holds import doubted_loads, store_findings, stored_findings
from pipeline.records.store.file_versions import FileVersions
from pipeline.records.store.writer import LoadWriter, Memory, storable
from pipeline.settings import Settings

log = logging.getLogger(__name__)
_COPIED = ("rows_read", "state", "accepted", "first_day", "last_day")


@dataclass(frozen=True)
class Load:
    """A stored load. ``skipped`` says which of the file's sheets or members hold no table of ours."""

    load_id: int
    skipped: tuple[str, ...]
    set_apart: Mapping[str, int] = field(default_factory=dict)


class NothingToLoad(Exception):
    """The load must be rolled back. The arguments say what was skipped."""


def load_history(connection: Connection) -> Sequence[Row[Any]]:
    """Return the loads from oldest to newest, without those that never counted and are no longer held back."""
    wanted = [column for column in loads.c if column.name != "notes"]
    return connection.execute(select(*wanted).where(loads.c.state != LoadState.DROPPED).order_by("load_id")).all()


def load_file(
    connection: Connection, memory: Memory, file: InboxFile, sha256: str, earlier: Row[Any] | None, settings: Settings
) -> Load:
    """Store a file, of which ``earlier`` is the last load.

    The new load takes the earlier one's place if that was cut off inside a line, or if it is the same file and
    other settings now let more of its rows be read, or may answer a finding. The load counts once it has been checked.

    Raises:
        FileRefused: The file must be held back.
        NothingToLoad: It holds no table of ours, or reading it again gained nothing.
    """
    replaced = earlier if earlier and _takes_place_of(earlier, file, sha256) else None
    reread = replaced if replaced and replaced.sha256 == sha256 and replaced.state != LoadState.HELD_BACK else None
    load_id, sender = _start_load(connection, file, sha256, replaced, reread), key_of(file.dealer or "")
    writer, facts = LoadWriter(connection, memory, load_id, sender), FileFacts(load_id)
    if not replaced and (original := _earlier_release_copy(connection, sha256, sender)):
        writer.copy(original.load_id)
        notes = f"A copy of load {original.load_id}, and read as that was."
        _update(connection, load_id, notes=notes, **{name: getattr(original, name) for name in _COPIED})
        return Load(load_id, ())

    said, skipped = _read_into(writer, facts, _tables(file, settings))
    if reread and not _is_better(connection, reread, load_id, facts.findings()):
        raise NothingToLoad(*skipped)
    if replaced:
        said += _give_up(connection, replaced)
    notes, kinds = storable(" ".join(said)), ",".join(sorted(writer.kinds))
    _update(connection, load_id, rows_read=writer.rows_read, notes=notes, kinds=kinds, **_summary(facts))
    if reread and reread.state == LoadState.LEGACY:  # What counted before the check existed goes on counting.
        _update(connection, load_id, state=LoadState.LEGACY)
    else:
        store_findings(connection, load_id, facts.findings())
    return Load(load_id, tuple(skipped), facts.set_apart)


def _takes_place_of(earlier: Row[Any], file: InboxFile, sha256: str) -> bool:
    return earlier.withdrawn_at is None and (earlier.sha256 == sha256 or file.completes(earlier.size, earlier.sha256))


def _start_load(
    connection: Connection, file: InboxFile, sha256: str, replaced: Row[Any] | None, reread: Row[Any] | None
) -> int:
    """Store a load that has no rows yet, and return its number."""
    load_id = connection.execute(select(func.coalesce(func.max(loads.c.load_id), 0))).scalar_one() + 1
    load = insert(loads).values(
        load_id=load_id,
        file=file.name,
        path=file.location,
        dealer=file.dealer,
        dealer_key=key_of(file.dealer or "") or None,
        loaded_at=datetime.now(UTC),
        size=file.stat.st_size,
        sha256=sha256,
        sequence=replaced.sequence if replaced else load_id,
        state=LoadState.UNCHECKED,
        accepted=reread.accepted if reread else None,
        rows_read=0,
        notes="",
    )
    connection.execute(load)
    return int(load_id)


def _update(connection: Connection, load_id: int, **values: Any) -> None:
    connection.execute(update(loads).where(loads.c.load_id == load_id).values(**values))


def _read_into(writer: LoadWriter, facts: FileFacts, tables: Iterator[Table | Skipped]) -> tuple[list[str], list[str]]:
    """Store a file's tables. Return the notes on how they were read, and what was skipped."""
    said, skipped, any_table = [], [], False
    for table in tables:
        prefix = f"{table.place}: " if table.place else ""
        if isinstance(table, Skipped):
            skipped.append(" ".join(storable(prefix + table.reason).split()))
        else:
            writer.add(table)
            facts.add(table)
            said += [prefix + note for note in table.notes]
            any_table = True
    if not any_table:
        raise NothingToLoad(*skipped)
    writer.finish()
    return said, skipped


def _give_up(connection: Connection, replaced: Row[Any]) -> list[str]:
    """End the load whose place a new one takes, and return the new one's note on that."""
    if replaced.state == LoadState.HELD_BACK:
        _update(connection, replaced.load_id, state=LoadState.DROPPED)
        return []
    _update(connection, replaced.load_id, withdrawn_at=datetime.now(UTC))
    return [f"Takes the place of load {replaced.load_id}, an earlier reading of this file."]


def _summary(facts: FileFacts) -> dict[str, Any]:
    return {
        "first_day": min(facts.days, default=None),
        "last_day": max(facts.days, default=None),
        "lines_set_apart": facts.set_apart.total(),
        "set_apart": ", ".join(f"{lines:,} {cause}" for cause, lines in facts.set_apart.items()) or None,
    }


def _earlier_release_copy(connection: Connection, sha256: str, sender: str) -> Row[Any] | None:
    """Find the same bytes among the sender's legacy loads, or among the stock counts that an earlier release read.

    Read anew, their rows might differ and count twice: as another place's, or as purchase orders.
    """
    counts = loads.c.load_id.in_(select(load_spans.c.load_id).where(load_spans.c.kind == "inventory"))
    old_count = loads.c.kinds.is_(None) & (loads.c.state == LoadState.CHECKED) & counts
    query = select(loads).where(loads.c.sha256 == sha256, or_(loads.c.state == LoadState.LEGACY, old_count))
    found = connection.execute(query.where(loads.c.withdrawn_at.is_(None)))
    return next((load for load in found.all() if key_of(load.dealer or "") == sender), None)


def _tables(file: InboxFile, settings: Settings) -> Iterator[Table | Skipped]:
    """One file that trips up a parser must not stop the others."""
    try:
        yield from read_file(file.path, settings, file.dealer)
    except (FileRefused, OSError, MemoryError, TransientError):
        raise
    except Exception as error:
        log.debug("Reading %r failed", file.name, exc_info=True)
        raise FileRefused(f"it could not be read: {type(error).__name__}: {error}") from error


def _is_better(connection: Connection, old: Row[Any], new: int, findings: list[Finding]) -> bool:
    """Tell whether a second reading of a file is to replace the first.

    It is if it has all the first one's valid rows, and more. If the first is in doubt, any difference will do: the
    settings were changed to bring it about. A legacy load is never in doubt, and may lose no row to a return.
    """
    gains, loses = _compare_rows(connection, old, new)
    if old.load_id not in doubted_loads(connection):
        return gains and not loses
    doubts = [
        [(each.kind, each.subject, each.facts) for each in found if each.kind in KINDS]
        for found in (stored_findings(connection)[old.load_id], findings)
    ]
    return gains or loses or doubts[0] != doubts[1]


def _compare_rows(connection: Connection, old: Row[Any], new: int) -> tuple[bool, bool]:
    """Tell whether the new load has more valid rows of some kind than the old, and whether it loses any."""
    versions = FileVersions(connection, [old.load_id, new])

    def rows_of(load_id: int, kind: str) -> Array:
        members = np.flatnonzero(versions.table["load_id"] == load_id).tolist()
        return np.unique(np.concatenate([[], *map(versions.contents(kind).rows_of, members)]))

    gains, loses = False, old.state == LoadState.LEGACY and len(rows_of(new, "returns")) > 0
    for kind in ROW_TABLES.keys() - {"invalid", "cancelled", "fluids"}:
        before, after = rows_of(old.load_id, kind), rows_of(new, kind)
        gains |= len(after) > len(before)
        loses |= not np.isin(before, after).all()
    return gains, loses
