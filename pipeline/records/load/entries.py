"""What became of each file in an inbox, as kept in ``inbox_files``."""

import hashlib
import os
from dataclasses import asdict, dataclass, fields
from datetime import date
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select, update

from pipeline.common.text import key_of
from pipeline.database.tables.records import LoadState, inbox_files, load_spans, loads
from pipeline.records.decisions import Refusal
from pipeline.records.store.writer import storable
from pipeline.settings import Settings
from pipeline.settings.intake import FormatSettings

LOADED, SKIPPED, HELD_BACK = "loaded", "skipped", "held back"


@dataclass(frozen=True)
class Entry:
    """A row of ``inbox_files``. One without a digest is tried again by every run."""

    file: str
    dealer: str | None
    state: str
    reason: str = ""
    stamp: str = ""
    sha256: str = ""
    rules: str = ""
    kind: str | None = None
    first_day: date | None = None
    last_day: date | None = None
    unfinished: bool | None = None


class InboxEntries:
    """The stored entries of one inbox, by file."""

    def __init__(self, connection: Connection, inbox: Path) -> None:
        self._folder = storable(str(inbox.resolve()))
        query = select(*(inbox_files.c[field.name] for field in fields(Entry)))
        rows = connection.execute(query.where(inbox_files.c.folder == self._folder))
        self.by_file = {row.file: Entry(*row) for row in rows}

    def write(self, connection: Connection, entry: Entry) -> None:
        self._forget(connection, entry.file)
        keys = {"folder": self._folder, "dealer_key": entry.dealer and key_of(entry.dealer)}
        connection.execute(insert(inbox_files), asdict(entry) | keys)
        self.by_file[entry.file] = entry

    def replace_all(self, connection: Connection, seen: dict[str, Entry]) -> None:
        """Store what a run saw, and forget the files and the inboxes that are gone."""
        for entry in seen.values():
            if entry != self.by_file.get(entry.file):
                self.write(connection, entry)
        for file in self.by_file.keys() - seen.keys():
            self._forget(connection, file)
        for folder in connection.scalars(select(inbox_files.c.folder).distinct()).all():
            if folder != self._folder and not os.path.lexists(folder):
                connection.execute(delete(inbox_files).where(inbox_files.c.folder == folder))

    def _forget(self, connection: Connection, file: str) -> None:
        connection.execute(delete(inbox_files).where(inbox_files.c.folder == self._folder, inbox_files.c.file == file))


def drop_lapsed_holds(connection: Connection) -> None:
    """Forget the held-back loads whose file is gone or has been sent anew.

    One stays if its file was overwritten by records that are all later: that is the next month, not a correction.
    """
    held = select(loads).where(loads.c.state == LoadState.HELD_BACK, loads.c.withdrawn_at.is_(None))
    for load in connection.execute(held).all():
        present = connection.execute(select(*inbox_files.c["sha256", "state"]).filter_by(file=load.file)).all()
        later = select(loads.c.first_day).where(loads.c.file == load.file, loads.c.load_id > load.load_id)
        firsts = connection.scalars(later).all()
        only_later_records = all(first and load.last_day and first > load.last_day for first in firsts)
        still_there = any(sha256 == load.sha256 and state == LOADED for sha256, state in present)
        overwritten = any(sha256 != load.sha256 for sha256, _ in present)
        if not still_there and not (overwritten and only_later_records):
            connection.execute(update(loads).filter_by(load_id=load.load_id).values(state=LoadState.DROPPED))


def refused_repairs(connection: Connection) -> list[Refusal]:
    """Return the unreadable files that hold repairs, or may."""
    found = []
    for file in connection.execute(select(inbox_files).filter_by(state=HELD_BACK).order_by("folder", "file")).all():
        if _may_hold_repairs(connection, file):
            period = file.first_day and [(day - date(1970, 1, 1)).days for day in (file.first_day, file.last_day)]
            found.append(Refusal(file=file.file, sender=file.dealer_key or "", period=period))
    return found


def _may_hold_repairs(connection: Connection, file: Row[Any]) -> bool:
    """A file of unknown kind holds what its earlier loads did. Without any, it may hold repairs if it is a dealer's."""
    if file.kind is not None:
        return bool(file.kind == "repairs")
    earlier = set(connection.scalars(select(load_spans.c.kind).join(loads).where(loads.c.file == file.file).distinct()))
    return "repairs" in earlier if earlier else bool(file.dealer)


def unreadable_digest(connection: Connection) -> str:
    """Return a text that changes with the files that cannot be read, or with their reasons."""
    files = select(*inbox_files.c["file", "reason"]).filter_by(state=HELD_BACK).order_by("folder", "file")
    return hashlib.sha256(repr(connection.execute(files).all()).encode()).hexdigest()


def rules_for(settings: Settings, dealer: str | None) -> str:
    """Return a digest of all that decides how a dealer's files are read."""
    sections = [settings.intake, *([settings.dealer(dealer)] if dealer else [])]
    formats = [section.model_dump_json(include=set(FormatSettings.model_fields)) for section in sections]
    if settings.intake.files:
        formats.append(settings.intake.model_dump_json(include={"files"}))
    return hashlib.sha256(repr([_release(), formats]).encode()).hexdigest()


@cache
def _release() -> str:
    return version("sparenorms")
