"""Earlier publications: what they were made from, making one current again, and deleting old ones."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import Connection, Engine, Row, select

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading, transaction
from pipeline.database.query.reader import require_publication
from pipeline.database.tables.publications import POINTER, PUBLICATION_LOADS, PUBLICATIONS

_NEWEST_FIRST = PUBLICATIONS.c.publication_id.desc()


@dataclass(frozen=True)
class Inputs:
    """All that is needed to compute a publication again."""

    as_of: date
    settings_json: str
    load_ids: tuple[int, ...]
    program_version: str
    made_with: str | None


def hold_pointer(connection: Connection) -> Row[Any]:
    """Return the pointer's row, and keep others from storing, restoring or pruning until the transaction ends."""
    return connection.execute(select(POINTER).with_for_update()).one()


def newest_fingerprint(connection: Connection) -> tuple[int, str] | None:
    """Return the number and fingerprint of the publication made last.

    That need not be the current one: a run with nothing new must not undo a restore.
    """
    query = select(PUBLICATIONS.c.publication_id, PUBLICATIONS.c.fingerprint).order_by(_NEWEST_FIRST).limit(1)
    row = connection.execute(query).first()
    return (row.publication_id, row.fingerprint) if row else None


def recorded_inputs(engine: Engine, publication_id: int) -> Inputs:
    with reading(engine) as connection:
        require_publication(connection, publication_id)
        row = connection.execute(select(PUBLICATIONS).filter_by(publication_id=publication_id)).one()
        loads = connection.scalars(select(PUBLICATION_LOADS.c.load_id).filter_by(publication_id=publication_id))
        return Inputs(row.as_of, row.settings, tuple(sorted(loads)), row.program_version, row.made_with)


def restore(engine: Engine, publication_id: int) -> None:
    """Make a stored publication the current one."""
    with transaction(engine) as connection:
        hold_pointer(connection)
        require_publication(connection, publication_id)
        connection.execute(POINTER.update().values(publication_id=publication_id))


def prune(engine: Engine, keep: int) -> list[int]:
    """Delete all publications but the newest ``keep`` and the current one. Return the numbers of those deleted."""
    if keep < 1:
        raise SparenormsError("At least 1 publication must be kept")
    with transaction(engine) as connection:
        current = hold_pointer(connection).publication_id
        stored = connection.scalars(select(PUBLICATIONS.c.publication_id).order_by(_NEWEST_FIRST)).all()
        doomed = sorted(set(stored[keep:]) - {current})
        for number in doomed:
            connection.execute(PUBLICATIONS.delete().filter_by(publication_id=number))
    return doomed
