"""Bringing a database's tables and views up to this release."""

import threading

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, func, select

from pipeline.database.locks import MIGRATION_KEY
from pipeline.database.revisions import SQL_FOLDER, known_revisions, stored_revision
from pipeline.database.rights import require_right_to_upgrade
from pipeline.database.views.install import replacing_views

_alembic = threading.Lock()  # Alembic keeps the running migration in module globals.


def upgrade(connection: Connection) -> None:
    """Apply the missing migrations and install the views, inside the caller's transaction."""
    on_postgres = connection.dialect.name == "postgresql"
    if on_postgres:
        connection.execute(select(func.pg_advisory_xact_lock(MIGRATION_KEY)))
        # Taking a table lock makes the session notice tables that were created while it waited.
        connection.exec_driver_sql("SELECT count(*) FROM pg_catalog.pg_namespace")
    stored, newest = stored_revision(connection), known_revisions()[-1]
    if stored == newest:  # Another process was quicker.
        return
    if stored and on_postgres:
        require_right_to_upgrade(connection)
    with replacing_views(connection):
        migrate_tables(connection, newest)
    if on_postgres:
        connection.exec_driver_sql(f"COMMENT ON TABLE alembic_version IS '{newest}'")


def migrate_tables(connection: Connection, revision: str) -> None:
    """Run Alembic's migrations up to ``revision``."""
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(SQL_FOLDER / "migrations").replace("%", "%%"))
    with _alembic:
        command.upgrade(config, revision)
