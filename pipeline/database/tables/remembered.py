"""Small facts that one command leaves for the next, such as where the settings were found."""

from sqlalchemy import Connection, Table, Text, select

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
    connection.execute(REMEMBERED.delete().filter_by(name=name))
    if value is not None:
        connection.execute(REMEMBERED.insert().values(name=name, value=value))


def recall(connection: Connection, name: str) -> str | None:
    return connection.scalar(select(REMEMBERED.c.value).filter_by(name=name))
