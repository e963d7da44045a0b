"""Taking in what is new in an inbox."""

import json
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Row, func, select

from pipeline.common.ingest_summary import FileNote, IngestSummary
from pipeline.common.progress import Progress, silent
from pipeline.common.scratch import NO_ROOM
from pipeline.database.connection import reading, transaction, writer_lock
from pipeline.database.tables.records import LoadState, dealer_totals, load_spans, record_state
from pipeline.intake import FileRefused, skip_reason
from pipeline.records.decisions import stored_decisions
from pipeline.records.load.entries import (
    HELD_BACK,
    LOADED,
    SKIPPED,
    Entry,
    InboxEntries,
    drop_lapsed_holds,
    refused_repairs,
    rules_for,
    unreadable_digest,
)
from pipeline.records.load.file import Load, NothingToLoad, load_file, load_history
from pipeline.records.load.inbox import InboxFile, list_inbox
from pipeline.records.load.overrule import accept_named
from pipeline.records.status.holds import doubted_loads
from pipeline.records.status.reconcile import active_load_ids, is_reconciled, reconcile
from pipeline.records.store.writer import Memory, storable
from pipeline.settings import Settings

_UNFINISHED = "it is still being written, and will be loaded by the next run"


def ingest(engine: Engine, inbox: Path, settings: Settings, progress: Progress = silent) -> IngestSummary:
    """Load every new or changed file, each in one transaction. Then check their meaning, and judge all rows afresh.

    Args:
        inbox: A folder, whose sub-folders name the dealers, or a single file.
    """
    with writer_lock(engine):
        files, unopened = list_inbox(inbox, _database_files(engine))
        run = _Run(engine, inbox, settings, unopened)
        steps = len(files) + 1
        for done, file in enumerate(files):
            progress("Loading files", done, steps)
            run.take(file)
        progress("Loading files", len(files), steps)
        summary = run.finish()
        progress("Loading files", steps, steps)
        return summary


def _database_files(engine: Engine) -> set[Path]:
    """These may lie in the inbox, but opening and closing one would drop this process's locks on it."""
    endings = ("", "-wal", "-shm", "-journal", "-lock") if engine.dialect.name == "sqlite" else ()
    return {Path(f"{engine.url.database}{ending}").resolve() for ending in endings}


class _Run:
    def __init__(self, engine: Engine, inbox: Path, settings: Settings, unopened: list[Entry]) -> None:
        self._engine, self._settings, self._memory = engine, settings, Memory()
        self._seen = {entry.file: entry for entry in unopened}
        self._loaded: dict[str, Load] = {}
        self._skipped_by_name: list[FileNote] = []
        with reading(engine) as connection:
            self._entries = InboxEntries(connection, inbox)
            history = load_history(connection)
            self._counted = set(active_load_ids(connection))
            with_invalid = select(load_spans.c.load_id).where(load_spans.c.kind == "invalid").distinct()
            self._flawed = set(connection.scalars(with_invalid)) | doubted_loads(connection)
        self._last_load = {load.file: load for load in history}
        newest = [*self._last_load.items(), *{load.path: load for load in history}.items()]
        self._withdrawn = {(place, load.sha256) for place, load in newest if load.withdrawn_at}

    def take(self, file: InboxFile) -> None:
        if reason := skip_reason(Path(file.name)):
            self._skipped_by_name.append(FileNote(file.name, reason))
            return
        try:
            self._seen[file.name] = self._examine(file)
        except OSError as error:
            if error.errno in NO_ROOM:
                raise
            self._memory = Memory()
            if not isinstance(error, FileNotFoundError):
                reason = f"it cannot be read: {error.strerror or error}"
                self._seen[file.name] = Entry(file.name, file.dealer, HELD_BACK, reason)

    def _examine(self, file: InboxFile) -> Entry:
        """Load the file unless it is unchanged. Other settings give a second try to whatever is unread or in doubt."""
        stored, earlier = self._entries.by_file.get(file.name), self._last_load.get(file.name)
        stamp, rules = file.lasting_stamp(), rules_for(self._settings, file.dealer)
        sha256 = stored.sha256 if stored and stored.stamp == file.stamp else file.sha256()
        fresh = Entry(file.name, file.dealer, LOADED, "", stamp, sha256, rules)
        if (file.name, sha256) in self._withdrawn or (file.location, sha256) in self._withdrawn:
            return fresh
        same = earlier if earlier is not None and earlier.sha256 == sha256 else None
        if stored is None or stored.sha256 != sha256:
            return fresh if same else self._load(file, fresh, None)
        kept = replace(stored, stamp=stamp, rules=rules)
        return kept if stored.rules == rules else self._try_again(file, fresh, kept, same)

    def _try_again(self, file: InboxFile, fresh: Entry, kept: Entry, load: Row[Any] | None) -> Entry:
        """Read an unchanged file by other rules, if that may help. ``load`` is its load, if it has one."""
        if kept.state != LOADED:
            return self._load(file, fresh, kept if load else None)
        if load is None:
            return kept
        if load.state == LoadState.HELD_BACK:
            return self._load(file, fresh, None)
        return self._load(file, fresh, kept) if kept.reason or load.load_id in self._flawed else kept

    def _load(self, file: InboxFile, fresh: Entry, otherwise: Entry | None) -> Entry:
        """Return the file's entry: ``fresh`` if it loads. If not, ``otherwise``, or one that says why."""
        file.wait_if_cut_off()
        try:
            with transaction(self._engine) as connection:
                earlier = self._last_load.get(file.name)
                load = load_file(connection, self._memory, file, fresh.sha256, earlier, self._settings)
                if file.has_changed():
                    raise FileRefused(_UNFINISHED)
                entry = replace(fresh, reason="\n".join(load.skipped))
                self._entries.write(connection, entry)
        except FileRefused as error:
            reason, (first, last) = str(error).removeprefix(f"{file.path.name}: "), error.period or (None, None)
            entry = replace(fresh, state=HELD_BACK, reason=storable(reason), kind=error.kind)
            entry = replace(entry, first_day=first, last_day=last)
        except NothingToLoad as error:
            entry = replace(fresh, state=SKIPPED, reason="\n".join(error.args))
        else:
            self._loaded[file.name] = load
            return entry
        self._memory = Memory()
        if file.has_changed():
            return Entry(file.name, file.dealer, HELD_BACK, _UNFINISHED, unfinished=True)
        return otherwise or entry

    def finish(self) -> IngestSummary:
        with transaction(self._engine) as connection:
            counts = self._judge_rows(connection)
            totals = select(func.sum(dealer_totals.c.rows_waiting), func.sum(dealer_totals.c.rows_rejected))
            waiting, rejected = connection.execute(totals).one()
            inferred = json.loads(connection.execute(select(record_state.c.inferred_models)).scalar_one())
            history, new = load_history(connection), set(active_load_ids(connection)) - self._counted
        loaded = [load for load in history if load.load_id in new]
        held = [load for load in history if load.state == LoadState.HELD_BACK and not load.withdrawn_at]
        return IngestSummary(
            loaded=tuple(load.file for load in loaded),
            unchanged=self._unchanged([*loaded, *held]),
            skipped=self._skipped(),
            held_back=self._held_back(held),
            rows_added=counts["added"],
            rows_known=sum(load.rows_read for load in loaded) - counts.total(),
            rows_corrected=counts["corrected"],
            rows_waiting=counts["waiting"],
            rows_rejected=counts["rejected"],
            total_waiting=int(waiting or 0),
            total_rejected=int(rejected or 0),
            inferred_models=tuple(inferred),
            rows_returned=counts["returned"],
            set_apart=self._set_apart(new),
        )

    def _judge_rows(self, connection: Connection) -> Counter[str]:
        """Store what the run saw, and judge all rows if anything has changed. Return what became of the new ones."""
        self._entries.replace_all(connection, self._seen)
        drop_lapsed_holds(connection)
        accept_named(connection, self._settings)
        decisions = stored_decisions(connection).with_settings(self._settings)
        decisions = replace(decisions, refused=refused_repairs(connection), unreadable=unreadable_digest(connection))
        return Counter() if is_reconciled(connection, decisions) else reconcile(connection, decisions, self._counted)

    def _unchanged(self, changed: list[Row[Any]]) -> int:
        versions = {(load.file, load.sha256) for load in changed}
        return sum(
            entry.state == LOADED and (entry.file, entry.sha256) not in versions for entry in self._seen.values()
        )

    def _skipped(self) -> tuple[FileNote, ...]:
        opened = [entry for entry in self._seen.values() if entry.state != HELD_BACK]
        notes = [FileNote(entry.file, line) for entry in opened for line in entry.reason.splitlines()]
        return tuple(sorted([*self._skipped_by_name, *notes], key=lambda note: note.file))

    def _held_back(self, held: list[Row[Any]]) -> tuple[FileNote, ...]:
        unreadable = [FileNote(entry.file, entry.reason) for entry in self._seen.values() if entry.state == HELD_BACK]
        misunderstood = [FileNote(load.file, load.held_for) for load in held if load.file in self._seen]
        return tuple(sorted([*unreadable, *misunderstood], key=lambda note: note.file))

    def _set_apart(self, new: set[int]) -> dict[str, int]:
        lines = Counter[str]()
        for load in self._loaded.values():
            if load.load_id in new:
                lines.update(load.set_apart)
        return dict(lines)
