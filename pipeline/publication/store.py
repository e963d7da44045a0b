"""Storing a publication, which appears whole or not at all."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime
from importlib.metadata import version
from typing import TYPE_CHECKING

from sqlalchemy import Connection, Engine, Table

from pipeline.database.connection import transaction
from pipeline.database.tables import PUBLISHED
from pipeline.database.tables.publications import POINTER, PREVIOUS_ORDERS, PUBLICATION_LOADS, PUBLICATIONS
from pipeline.publication.history import hold_pointer
from pipeline.publication.provenance import made_with

if TYPE_CHECKING:
    import pandas as pd

_ANALYZE_FROM_ROWS = 5000
"""A smaller table is read quickly whatever the plan."""
_SAMPLED_ROWS = 20_000
"""The rows of each index that SQLite samples, so that the time does not grow with the publications kept."""


def store_publication(
    engine: Engine,
    *,
    as_of: date,
    settings_json: str,
    fingerprint: str,
    load_ids: Sequence[int],
    notes: Sequence[str],
    frames: Mapping[str, "pd.DataFrame"],
    previous_orders: "pd.DataFrame | None" = None,
) -> int:
    """Store the results in one transaction, make them the current publication, and return its number.

    Args:
        frames: The rows of each result table, by its name in ``PUBLISHED``. A table that is left out stays empty,
            and a column that is left out is NULL.
        previous_orders: The order list that the results were compared with.
    """
    from pipeline.database.bulk import insert_frame

    for name, frame in frames.items():
        if unknown := set(frame.columns) - set(PUBLISHED[name].c.keys()):
            raise ValueError(f"The result table {name} has no column {', '.join(sorted(unknown))}")
    with transaction(engine) as connection:
        pointer = hold_pointer(connection)
        number: int = pointer.last_number + 1
        connection.execute(
            PUBLICATIONS.insert().values(
                publication_id=number,
                created_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
                as_of=as_of,
                program_version=version("sparenorms"),
                made_with=made_with(),
                settings=settings_json,
                fingerprint=fingerprint,
                notes="\n".join(" ".join(note.split()) for note in notes) or None,
                previous_publication_id=pointer.publication_id,
            )
        )
        if used := [{"publication_id": number, "load_id": int(load_id)} for load_id in sorted(set(load_ids))]:
            connection.execute(PUBLICATION_LOADS.insert(), used)
        if previous_orders is not None:
            insert_frame(connection, PREVIOUS_ORDERS, previous_orders.assign(publication_id=number))
        for name, frame in frames.items():
            insert_frame(connection, PUBLISHED[name], frame.assign(publication_id=number))
            if len(frame) >= _ANALYZE_FROM_ROWS:
                _analyze(connection, PUBLISHED[name])
        connection.execute(POINTER.update().values(publication_id=number, last_number=number))
    return number


def _analyze(connection: Connection, table: Table) -> None:
    """Sample the table's keys. A planner that does not know of the new rows passes over the indexes."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA analysis_limit = {_SAMPLED_ROWS}")
        connection.exec_driver_sql(f"ANALYZE {table.name}")
    else:
        connection.exec_driver_sql(f"ANALYZE {table.name} ({', '.join(table.primary_key.columns.keys())})")
