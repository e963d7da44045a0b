"""Small facts that one command leaves for the next, such as where the settings were found."""

from sqlalchemy import Connection, Table, Text, select
from sqlalchemy.dialects import postgresql, sqlite

from pipeline.database.schema import column, metadata

REMEMBERED = Table(
    "remembered",
    metadata,
    column("name", Text, "What is remembered.", primary_key=True),
    column("value", Text, "Its value.", nullable=False),
    comment="Small facts that one command leaves for the next.",
)


def remember(connection: Connection, name: str, value: str | None) -> None:
    """Store the value under the name. None forgets it."""
    if value is None:
        connection.execute(REMEMBERED.delete().filter_by(name=name))
        return
    # One statement, because a run that failed to get the writer lock also leaves a fact.
    insert = (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(REMEMBERED)
    upsert = insert.on_conflict_do_update(index_elements=["name"], set_={"value": value})
    connection.execute(upsert.values(name=name, value=value))


def recall(connection: Connection, name: str) -> str | None:
    return connection.scalar(select(REMEMBERED.c.value).filter_by(name=name))
