"""Which migration a database has reached, found without importing Alembic."""

from pathlib import Path

import sparenorms_sql
from sqlalchemy import Connection

from pipeline.common.errors import SparenormsError
from pipeline.database.address import describe

SQL_FOLDER = Path(sparenorms_sql.__file__).parent


def known_revisions() -> list[str]:
    """Return this release's revisions, oldest first. A migration's file name starts with its revision."""
    return sorted(path.name[:4] for path in (SQL_FOLDER / "migrations" / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    """Return the database's revision, or None if it is empty. One that this release does not know is refused."""
    found = _read_revisions(connection)
    if len(found) > 1 or not set(found) <= set(known_revisions()):
        raise SparenormsError(
            f"Database {describe(connection.engine.url)} was written by a newer release or by another program "
            f"(its schema is {', '.join(map(str, found))}, this release knows up to {known_revisions()[-1]}). "
            "It was left untouched: upgrade sparenorms, or name another database"
        )
    return found[0] if found else None


def _read_revisions(connection: Connection) -> list[str]:
    ask = connection.exec_driver_sql
    if connection.dialect.name == "sqlite":
        if not ask("SELECT count(*) FROM sqlite_master WHERE name = 'alembic_version'").scalar():
            return []
    else:
        readable, comment = ask(
            "SELECT has_table_privilege(t, 'SELECT'), obj_description(t, 'pg_class')"
            " FROM to_regclass('alembic_version') AS t"
        ).one()
        if readable is None:
            return []
        if not readable and comment:  # A reader role sees no table, so the revision is also the table's comment.
            return [comment]
    return list(ask("SELECT version_num FROM alembic_version").scalars())
