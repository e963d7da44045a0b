"""What a person decides about a load: to withdraw or accept it. Also the note of a source that failed."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, Engine, Row, delete, insert, select, update

from pipeline.common.errors import SparenormsError
from pipeline.common.text import key_of
from pipeline.database.connection import reading, transaction, writer_lock
from pipeline.database.tables.records import LoadState, inbox_files, loads, source_errors
from pipeline.records.decisions import is_named, stored_decisions
from pipeline.records.load.entries import HELD_BACK
from pipeline.records.load.file import load_history
from pipeline.records.status.reconcile import reconcile
from pipeline.records.store.writer import storable
from pipeline.settings import Settings

_LISTED = 10
_LARGEST_ID = 2**31 - 1  # PostgreSQL refuses to compare an integer column with more.


def withdraw(engine: Engine, load_id: int) -> str:
    """Stop counting a load, or give up a held-back one, and return its file's name. Rows of other loads stay."""
    return _overrule(engine, load_id, withdrawn_at=datetime.now(UTC))


def accept(engine: Engine, load_id: int) -> str:
    """Count a load as it is, whatever the check of meaning finds, and return its file's name."""
    return _overrule(engine, load_id, accepted=True)


def accept_named(connection: Connection, settings: Settings) -> None:
    """Accept the loads of the files that the settings name."""
    for load in load_history(connection) if settings.records.accept else ():
        if not load.accepted and is_named(load.file, settings.records.accept):
            connection.execute(update(loads).filter_by(load_id=load.load_id).values(accepted=True))


def _overrule(engine: Engine, load_id: int, **values: Any) -> str:
    with writer_lock(engine), transaction(engine) as connection:
        load = connection.execute(select(loads).where(loads.c.load_id == min(max(load_id, 0), _LARGEST_ID))).first()
        if load is None or load.state == LoadState.DROPPED:
            raise SparenormsError(f"There is no load {load_id}: `sparenorms show loaded_files` lists them")
        if load.withdrawn_at is not None:
            raise SparenormsError(f"Load {load_id} ({load.file}) is withdrawn already")
        connection.execute(update(loads).where(loads.c.load_id == load_id).values(**values))
        reconcile(connection, stored_decisions(connection))
    return str(load.file)


def find_load(engine: Engine, file: str, *, newest: bool = False) -> int:
    """Return the one load of a file, or its ``newest``. Name it by its path in the inbox, a longer one, or its end."""
    wanted = storable(file).replace("\\", "/")
    with reading(engine) as connection:
        known = load_history(connection)
        unreadable = connection.execute(select(*inbox_files.c["file", "reason"]).filter_by(state=HELD_BACK)).all()
    for name, reason in unreadable:
        if newest and (_ends_with(wanted, name) or _ends_with(name, wanted)):
            raise SparenormsError(f"{name} could not be read, so there is nothing to accept: {reason}")
    found = _loads_named(known, wanted)
    active = [load for load in found if load.withdrawn_at is None]
    if not found:
        raise SparenormsError(f"No file {file} has been loaded: `sparenorms show loaded_files` lists them")
    if not active:
        raise SparenormsError(f"{found[-1].file} is withdrawn already")
    files = {load.file for load in active}
    if len(files if newest else active) > 1:
        last = ", ".join(f"{load.load_id} ({load.file})" for load in active[-_LISTED:])
        raise SparenormsError(f"{file} fits {len(active)} loads; give the number of one. The newest are: {last}")
    return int(active[-1].load_id)


def _loads_named(known: Sequence[Row[Any]], wanted: str) -> list[Row[Any]]:
    """Return the loads of the longest path that ``wanted`` ends with, or else of all paths that end with it."""
    longest = max((load.file for load in known if _ends_with(wanted, load.file)), key=len, default=None)
    if longest is not None:
        return [load for load in known if load.file == longest]
    return [load for load in known if _ends_with(load.file, wanted)]


def _ends_with(path: str, end: str) -> bool:
    return f"/{path}".endswith(f"/{end}")


def note_source(engine: Engine, dealer: str, error: str | None) -> None:
    """Show in ``dealer_status`` why a dealer's source failed, or with None that it works."""
    dealer = storable(dealer)
    with writer_lock(engine), transaction(engine) as connection:
        connection.execute(delete(source_errors).where(source_errors.c.dealer_key == key_of(dealer)))
        if error is not None:
            row = {"dealer_key": key_of(dealer), "dealer": dealer, "error": storable(error)}
            connection.execute(insert(source_errors), row)
