"""What became of each file in an inbox, as kept in ``inbox_files``."""

import hashlib
import os
from dataclasses import asdict, dataclass, fields
from functools import cache
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select

from pipeline.common.text import key_of
from pipeline.database.tables.records import inbox_files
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


class Ledger:
    """The stored entries of one inbox, by file."""

    def __init__(self, connection: Connection, inbox: Path) -> None:
        self._folder = storable(str(inbox.resolve()))
        query = select(*(inbox_files.c[field.name] for field in fields(Entry)))
        rows = connection.execute(query.where(inbox_files.c.folder == self._folder))
        self.entries = {row.file: Entry(*row) for row in rows}

    def write(self, connection: Connection, entry: Entry) -> None:
        self._forget(connection, entry.file)
        keys = {"folder": self._folder, "dealer_key": entry.dealer and key_of(entry.dealer)}
        connection.execute(insert(inbox_files), asdict(entry) | keys)
        self.entries[entry.file] = entry

    def replace_all(self, connection: Connection, seen: dict[str, Entry]) -> None:
        """Store what a run saw, and forget the files and the inboxes that are gone."""
        for entry in seen.values():
            if entry != self.entries.get(entry.file):
                self.write(connection, entry)
        for file in self.entries.keys() - seen.keys():
            self._forget(connection, file)
        for folder in connection.scalars(select(inbox_files.c.folder).distinct()).all():
            if folder != self._folder and not os.path.lexists(folder):
                connection.execute(delete(inbox_files).where(inbox_files.c.folder == folder))

    def _forget(self, connection: Connection, file: str) -> None:
        connection.execute(delete(inbox_files).where(inbox_files.c.folder == self._folder, inbox_files.c.file == file))


def rules_for(settings: Settings, dealer: str | None) -> str:
    """Return a digest of all that decides how a dealer's files are read."""
    sections = [settings.intake, *([settings.dealer(dealer)] if dealer else [])]
    formats = [section.model_dump_json(include=set(FormatSettings.model_fields)) for section in sections]
    return hashlib.sha256(repr([_release(), formats]).encode()).hexdigest()


@cache
def _release() -> str:
    return version("sparenorms")
