"""Opening the database, and the two ways to use it: a transaction that writes and a snapshot that reads."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event
from sqlalchemy.exc import DBAPIError

from pipeline.common.errors import SparenormsError
from pipeline.database.address import describe, message, parse_url, plain_errors
from pipeline.database.locks import confirm_writer_lock, writer_lock
from pipeline.database.revisions import known_revisions, stored_revision
from pipeline.database.session import client_options, set_server_options

__all__ = ["open_database", "reading", "transaction", "writer_lock"]

BUSY_SECONDS = 60
"""How long a SQLite transaction waits for another to end."""
_BUSY_POLL_SECONDS = 0.05
_SQLITE_CACHE_KIB = 65_536
"""SQLite's page cache. Its default of 2 MB makes large loads read their indexes again and again."""


def open_database(url: str | URL, create: bool = True) -> Engine:
    """Return an engine for a database whose tables and views are up to date.

    The engine keeps no connection open between uses, so it needs no closing and outlives a restart of the server.

    Args:
        create: Whether a missing SQLite file or an empty database is set up, or is an error.
    """
    address = parse_url(url)
    engine = _sqlite_engine(address, create) if address.drivername == "sqlite" else _postgres_engine(address)
    try:
        with reading(engine) as connection:
            revision = stored_revision(connection)
        if revision is None and not create:
            raise SparenormsError(f"Database {describe(address)} is empty: fill it with `sparenorms run INBOX`")
        if create and address.drivername == "sqlite":
            _use_write_ahead_log(engine)
        if revision != known_revisions()[-1]:
            from pipeline.database.migrate import upgrade

            with transaction(engine) as connection:
                upgrade(connection)
    except DBAPIError as error:
        raise SparenormsError(message(engine, error.orig or error)) from None
    return engine


@contextmanager
def transaction(engine: Engine) -> Iterator[Connection]:
    """Write all or nothing.

    Raises:
        TransientError: The connection is lost, a lock stays shut, or this process had the writer lock and lost it.
    """
    with plain_errors(engine), engine.connect() as connection, connection.execution_options(writes=True).begin():
        confirm_writer_lock(connection)
        yield connection


@contextmanager
def reading(engine: Engine) -> Iterator[Connection]:
    """Read one consistent state of the database, whatever is written meanwhile."""
    with plain_errors(engine), engine.connect() as connection:
        if engine.dialect.name == "postgresql":
            connection.execution_options(isolation_level="REPEATABLE READ")
        connection.begin()
        yield connection


def _postgres_engine(url: URL) -> Engine:
    options = client_options(url)
    engine = create_engine(url, poolclass=NullPool, hide_parameters=True, use_native_hstore=False, connect_args=options)
    # Before SQLAlchemy's own first questions, whose answers depend on the options.
    event.listen(engine, "connect", lambda driver, _: set_server_options(driver), insert=True)
    return engine


def _sqlite_engine(url: URL, create: bool) -> Engine:
    path = Path(str(url.database))
    try:
        if path.is_dir():
            raise SparenormsError(f"Database {path} is a folder, not a file")
        if not create and not path.exists():
            raise SparenormsError(
                f"There is no database at {path}: name one with --db, or make it with `sparenorms run INBOX`"
            )
        if not path.parent.is_dir():
            raise SparenormsError(f"Database {path}: the folder {path.parent} does not exist")
    except OSError as error:
        raise SparenormsError(f"Database {path}: {error.strerror}") from None
    # The driver's own transaction handling leaves out SELECT and DDL, so it is off and BEGIN is sent from here.
    options = {"timeout": BUSY_SECONDS, "isolation_level": None, "check_same_thread": False}
    engine = create_engine(url, poolclass=NullPool, hide_parameters=True, connect_args=options)

    @event.listens_for(engine, "connect")
    def configure(driver: sqlite3.Connection, _: Any) -> None:
        driver.execute("PRAGMA foreign_keys = ON")
        driver.execute(f"PRAGMA cache_size = -{_SQLITE_CACHE_KIB}")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        # A transaction that reads first cannot wait for the write lock later, so a writer takes it at once.
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")

    return engine


def _use_write_ahead_log(engine: Engine) -> None:
    """Let readers go on while a run writes. SQLite does not wait for its turn to switch, so this does."""
    deadline = time.monotonic() + BUSY_SECONDS
    with plain_errors(engine), closing(engine.raw_connection()) as driver:
        while True:
            try:
                driver.cursor().execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                    raise
                time.sleep(_BUSY_POLL_SECONDS)
