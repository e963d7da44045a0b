"""Taking in what is new in an inbox."""

import hashlib
import json
import os
from collections import Counter
from dataclasses import asdict, dataclass, replace
from importlib.metadata import version
from pathlib import Path

from sqlalchemy import Connection, Engine, delete, func, insert, select

from pipeline.database.engine import reading, transaction, writer_lock
from pipeline.database.record_tables import dealer_totals, inbox_files, load_spans, loads, record_state
from pipeline.intake import FileRefused, skip_reason
from pipeline.names import key_of
from pipeline.progress import Progress, silent
from pipeline.records.inbox import InboxFile, list_inbox
from pipeline.records.loading import NothingToLoad, load_file
from pipeline.records.settling import is_settled, settle
from pipeline.records.storing import Memory, storable
from pipeline.records.summary import FileNote, IngestSummary
from pipeline.records.totals import Lateness
from pipeline.settings import Settings
from pipeline.settings.intake import FormatSettings

_UNFINISHED = "it is still being written, and will be loaded by the next run"


@dataclass(frozen=True)
class _Entry:
    """A row of ``inbox_files``. One without a digest is tried again by every run."""

    file: str
    dealer: str | None
    stamp: str
    sha256: str
    rules: str
    state: str
    reason: str


def ingest(
    engine: Engine, inbox: Path, settings: Settings, progress: Progress = silent, dealer: str | None = None
) -> IngestSummary:
    """Load every new or changed file, each in one transaction, and judge all rows afresh.

    Args:
        inbox: A folder, whose sub-folders name the dealers, or a single file.
        dealer: The dealer who sent everything in ``inbox``, if one did.
    """
    with writer_lock(engine):
        files, unopened = list_inbox(inbox, dealer)
        run = _Run(engine, inbox, settings)
        for done, file in enumerate(files):
            progress("Loading files", done, len(files))
            run.take(file)
        for note in unopened:
            run.note_unopened(note)
        progress("Loading files", len(files), len(files))
        return run.finish()


class _Run:
    def __init__(self, engine: Engine, inbox: Path, settings: Settings) -> None:
        self._engine, self._settings, self._memory = engine, settings, Memory()
        self._folder, self._release = storable(str(inbox.resolve())), version("sparenorms")
        self._rules: dict[str | None, str] = {}
        self._seen: dict[str, _Entry] = {}
        self._loaded: dict[str, int] = {}
        self._named_out: list[FileNote] = []
        with reading(engine) as connection:
            query = select(*inbox_files.c[tuple(_Entry.__annotations__)]).where(inbox_files.c.folder == self._folder)
            self._stored = {row.file: _Entry(*row) for row in connection.execute(query)}
            wanted = loads.c["load_id", "file", "size", "sha256", "sequence", "withdrawn_at"]
            self._last_load = {row.file: row for row in connection.execute(select(*wanted).order_by("load_id"))}
            self._flawed = set(
                connection.scalars(select(load_spans.c.load_id).where(load_spans.c.kind == "invalid").distinct())
            )
        # Closing a SQLite file would drop this process's locks on it, so ours are never opened here.
        self._own_files = set()
        for suffix in ("", "-wal", "-shm", "-journal", "-lock") if engine.dialect.name == "sqlite" else ():
            self._own_files.add(Path(f"{engine.url.database}{suffix}").resolve())
        self._own_names = {path.name for path in self._own_files}

    def take(self, file: InboxFile) -> None:
        if file.path.name in self._own_names and file.path.resolve() in self._own_files:
            return
        if reason := skip_reason(Path(file.name)):
            self._named_out.append(FileNote(file.name, reason))
            return
        entry = _Entry(file.name, file.dealer, "", "", self._rules_for(file.dealer), "held back", _UNFINISHED)
        try:
            self._seen[file.name] = self._examine(file, entry)
        except OSError as error:
            self._memory = Memory()
            if file.path.exists():
                self._seen[file.name] = replace(entry, reason=f"it cannot be read: {error.strerror or error}")

    def note_unopened(self, note: FileNote) -> None:
        dealer = note.file.partition("/")[0] if "/" in note.file else None
        self._seen[note.file] = _Entry(note.file, dealer, "", "", "", "held back", note.reason)

    def _examine(self, file: InboxFile, unfinished: _Entry) -> _Entry:
        stored, earlier = self._stored.get(file.name), self._last_load.get(file.name)
        stamp = file.lasting_stamp()
        sha256 = stored.sha256 if stored and stored.stamp == file.stamp else file.sha256()
        entry = replace(unfinished, stamp=stamp, sha256=sha256, state="loaded", reason="")
        loaded = earlier is not None and earlier.sha256 == sha256
        if stored and stored.sha256 == sha256:
            improvable = (
                loaded and earlier and not earlier.withdrawn_at and (stored.reason or earlier.load_id in self._flawed)
            )
            if stored.rules == entry.rules or (stored.state == "loaded" and not improvable):
                return replace(stored, stamp=stamp, rules=entry.rules)
        elif loaded:
            return entry
        file.wait_if_cut_off()
        try:
            with transaction(self._engine) as connection:
                load = load_file(connection, self._memory, file, sha256, earlier, self._settings)
                if file.has_changed():
                    raise FileRefused(_UNFINISHED)
                entry = replace(entry, reason="\n".join(load.skipped))
                self._write(connection, [entry])
        except (FileRefused, NothingToLoad) as error:
            self._memory = Memory()
            if file.has_changed():
                return unfinished
            if isinstance(error, NothingToLoad):
                return replace(entry, state="loaded" if loaded else "skipped", reason="\n".join(error.args))
            reason = storable(str(error).removeprefix(f"{file.path.name}: "))
            return (
                replace(stored, rules=entry.rules)
                if loaded and stored
                else replace(entry, state="held back", reason=reason)
            )
        self._loaded[file.name], self._stored[file.name] = load.load_id, entry
        return entry

    def _rules_for(self, dealer: str | None) -> str:
        if dealer not in self._rules:
            sections = [self._settings.intake, *([self._settings.dealer(dealer)] if dealer else [])]
            formats = [section.model_dump_json(include=set(FormatSettings.model_fields)) for section in sections]
            self._rules[dealer] = hashlib.sha256(repr([self._release, formats]).encode()).hexdigest()
        return self._rules[dealer]

    def _write(self, connection: Connection, entries: list[_Entry]) -> None:
        for entry in entries:
            self._forget(connection, entry.file)
            keys = {"folder": self._folder, "dealer_key": entry.dealer and key_of(entry.dealer)}
            connection.execute(insert(inbox_files), asdict(entry) | keys)

    def _forget(self, connection: Connection, file: str) -> None:
        connection.execute(delete(inbox_files).where(inbox_files.c.folder == self._folder, inbox_files.c.file == file))

    def finish(self) -> IngestSummary:
        lateness, counts = Lateness.of(self._settings), Counter[str]()
        with transaction(self._engine) as connection:
            self._write(connection, [entry for name, entry in self._seen.items() if entry != self._stored.get(name)])
            for name in self._stored.keys() - self._seen.keys():
                self._forget(connection, name)
            for folder in connection.scalars(select(inbox_files.c.folder).distinct()).all():
                if folder != self._folder and not os.path.lexists(folder):
                    connection.execute(delete(inbox_files).where(inbox_files.c.folder == folder))
            if not is_settled(connection, lateness):
                counts = settle(connection, lateness, list(self._loaded.values()))
            first = min(self._loaded.values(), default=None)
            read = select(func.sum(loads.c.rows_read)).where(loads.c.load_id >= first) if first else None
            rows_read = 0 if read is None else connection.execute(read).scalar_one()
            totals = select(func.sum(dealer_totals.c.rows_waiting), func.sum(dealer_totals.c.rows_rejected))
            waiting, rejected = connection.execute(totals).one()
            inferred = json.loads(connection.execute(select(record_state.c.inferred_models)).scalar_one())
        entries = sorted(self._seen.values(), key=lambda entry: entry.file)
        skipped = [FileNote(e.file, line) for e in entries if e.state != "held back" for line in e.reason.splitlines()]
        return IngestSummary(
            loaded=tuple(self._loaded),
            unchanged=sum(entry.state == "loaded" for entry in entries) - len(self._loaded),
            skipped=tuple(sorted([*self._named_out, *skipped], key=lambda note: note.file)),
            held_back=tuple(FileNote(entry.file, entry.reason) for entry in entries if entry.state == "held back"),
            rows_added=counts["added"],
            rows_known=rows_read - counts.total(),
            rows_corrected=counts["corrected"],
            rows_waiting=counts["waiting"],
            rows_rejected=counts["rejected"],
            total_waiting=int(waiting or 0),
            total_rejected=int(rejected or 0),
            inferred_models=tuple(inferred),
        )
