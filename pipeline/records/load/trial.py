"""The check of meaning for one file, without keeping anything."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, Row, Table, create_engine, select

from pipeline.common.text import key_of
from pipeline.database.connection import reading, transaction, writer_lock
from pipeline.database.schema import metadata
from pipeline.database.tables import publications, records
from pipeline.database.tables.records import LoadState, dealer_totals, listed_findings
from pipeline.records.decisions import stored_decisions
from pipeline.records.findings import Kind
from pipeline.records.load.file import load_file, load_history
from pipeline.records.load.inbox import InboxFile
from pipeline.records.load.overrule import accept_named
from pipeline.records.status.reconcile import reconcile
from pipeline.records.store.writer import Memory, storable
from pipeline.settings import Settings


def sender_of(engine: Engine, folders: list[str]) -> str | None:
    """Return the first of the folders' names that is a dealer's in the database."""
    with reading(engine) as connection:
        known = set(connection.scalars(select(dealer_totals.c.dealer_key)))
    return next((name for name in folders if key_of(name) in known), None)


def try_file(engine: Engine | None, path: Path, dealer: str | None, settings: Settings) -> list[Row[Any]]:
    """Load a file, return the rows of ``findings`` that it brings, and roll back. Without a database it is alone."""
    file = InboxFile(path, storable(f"{dealer}/{path.name}" if dealer else path.name), dealer, path.stat())
    with writer_lock(engine) if engine else nullcontext(), transaction(engine or _in_memory()) as connection:
        listed = set(connection.execute(select(*listed_findings.c["kind", "subject"])).all())
        load_id, file = _load_unless_loaded(connection, file, settings)
        accept_named(connection, settings)
        reconcile(connection, stored_decisions(connection).with_settings(settings))
        rows = connection.execute(select(listed_findings).order_by("number")).all()
        connection.rollback()
    return [
        row
        for row in rows
        if row.load_id == load_id
        or (row.kind == Kind.NO_EXPOSURE and row.file == file.name)
        or (row.kind == Kind.SIMILAR_CODES and (row.kind, row.subject) not in listed)
    ]


def _load_unless_loaded(connection: Connection, file: InboxFile, settings: Settings) -> tuple[int, InboxFile]:
    """Return the file's load. One that is held back is read again, under the name that it had."""
    sha256, sender = file.sha256(), key_of(file.dealer or "")
    earlier = None
    for load in load_history(connection):
        if load.sha256 == sha256 and not load.withdrawn_at and key_of(load.dealer or "") == sender:
            earlier = load
    if earlier and earlier.state != LoadState.HELD_BACK:
        return earlier.load_id, file
    file = replace(file, name=earlier.file) if earlier else file
    return load_file(connection, Memory(), file, sha256, earlier, settings).load_id, file


def _in_memory() -> Engine:
    engine = create_engine("sqlite://")
    named = {table for module in (records, publications) for table in vars(module).values() if isinstance(table, Table)}
    metadata.create_all(engine, list(named | set(records.ROW_TABLES.values())))
    return engine
