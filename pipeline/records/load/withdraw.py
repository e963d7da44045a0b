"""Withdrawing a load, and noting a source that failed."""

from datetime import UTC, datetime

from sqlalchemy import Engine, delete, insert, select, update

from pipeline.common.errors import SparenormsError
from pipeline.common.text import key_of
from pipeline.database.connection import reading, transaction, writer_lock
from pipeline.database.tables.records import loads, source_errors
from pipeline.records.status.reconcile import reconcile, stored_lateness
from pipeline.records.store.writer import storable

_LISTED = 10
_LARGEST_ID = 2**31 - 1  # PostgreSQL refuses to compare an integer column with more.


def withdraw(engine: Engine, load_id: int) -> str:
    """Stop counting a load, and return its file's name. Rows that another active load contains stay."""
    with writer_lock(engine), transaction(engine) as connection:
        load = connection.execute(select(loads).where(loads.c.load_id == min(max(load_id, 0), _LARGEST_ID))).first()
        if load is None:
            raise SparenormsError(f"There is no load {load_id}: `sparenorms show loaded_files` lists them")
        if load.withdrawn_at is not None:
            raise SparenormsError(f"Load {load_id} ({load.file}) is withdrawn already")
        connection.execute(update(loads).where(loads.c.load_id == load_id).values(withdrawn_at=datetime.now(UTC)))
        reconcile(connection, stored_lateness(connection))
    return str(load.file)


def find_load(engine: Engine, file: str) -> int:
    """Return the one active load of a file, which is named by its path inside the inbox, a longer one, or its end."""
    wanted = storable(file).replace("\\", "/")
    with reading(engine) as connection:
        known = connection.execute(select(*loads.c["load_id", "file", "withdrawn_at"]).order_by("load_id")).all()
    within = [load for load in known if f"/{wanted}".endswith(f"/{load.file}")]
    longest = max((load.file for load in within), key=len, default=None)
    found = [load for load in within if load.file == longest]
    found = found or [load for load in known if load.file.endswith(f"/{wanted}")]
    active = [load for load in found if load.withdrawn_at is None]
    if not found:
        raise SparenormsError(f"No file {file} has been loaded: `sparenorms show loaded_files` lists them")
    if not active:
        raise SparenormsError(f"{found[-1].file} is withdrawn already")
    if len(active) > 1:
        newest = ", ".join(f"{load.load_id} ({load.file})" for load in active[-_LISTED:])
        raise SparenormsError(f"{file} fits {len(active)} loads; give the number of one. The newest are: {newest}")
    return int(active[0].load_id)


def note_source(engine: Engine, dealer: str, error: str | None) -> None:
    """Show in ``dealer_status`` why a dealer's source failed, or with None that it works."""
    dealer = storable(dealer)
    with writer_lock(engine), transaction(engine) as connection:
        connection.execute(delete(source_errors).where(source_errors.c.dealer_key == key_of(dealer)))
        if error is not None:
            row = {"dealer_key": key_of(dealer), "dealer": dealer, "error": storable(error)}
            connection.execute(insert(source_errors), row)
