"""Turning a driver's exceptions into one-line errors that say whether trying again may help."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Engine
from sqlalchemy.exc import DBAPIError

from pipeline.database.address import describe, without_secrets
from pipeline.errors import SparenormsError, TransientError

_SQLITE_TRANSIENT = ("BUSY", "LOCKED", "PROTOCOL", "IOERR", "FULL", "INTERRUPT")
_SQLITE_TERMINAL = ("NOTADB", "CORRUPT", "CANTOPEN", "READONLY", "PERM")
# SQLSTATE: connection, idle timeout, rollback, resources, lock not available, operator intervention, system error.
_POSTGRES_TRANSIENT = ("08", "25P03", "40", "53", "55P03", "57", "58")
# SQLSTATE: read-only, authorisation, no such database or schema, no privilege.
_POSTGRES_TERMINAL = ("25006", "28", "3D", "3F", "42501")
# A refused login carries no SQLSTATE, only the server's words.
_REFUSED_LOGIN = ("authentication", "does not exist", "password", "pg_hba", "permi", "invalid")


@contextmanager
def plain_errors(engine: Engine) -> Iterator[None]:
    """Raise what is wrong with the database as our errors. A faulty statement or a broken constraint passes through."""
    try:
        yield
    except (DBAPIError, engine.dialect.loaded_dbapi.Error) as error:
        cause = getattr(error, "orig", error)
        kind = _kind_of(cause)
        if kind is None:
            raise
        raise kind(message(engine, cause)) from None


def message(engine: Engine, cause: BaseException) -> str:
    """Name the database and give the first line of the driver's complaint."""
    first_line = without_secrets(str(cause), engine.url).strip().partition("\n")[0]
    return f"Database {describe(engine.url)}: {' '.join(first_line.split())}"


def _kind_of(cause: BaseException) -> type[SparenormsError] | None:
    if isinstance(cause, sqlite3.Error):
        code = getattr(cause, "sqlite_errorname", "").removeprefix("SQLITE_")
        transient, terminal = code.startswith(_SQLITE_TRANSIENT), code.startswith(_SQLITE_TERMINAL)
    elif state := getattr(cause, "sqlstate", None):
        transient, terminal = state.startswith(_POSTGRES_TRANSIENT), state.startswith(_POSTGRES_TERMINAL)
    else:
        terminal = any(words in str(cause) for words in _REFUSED_LOGIN)
        lost = any(kind.__name__ in ("OperationalError", "InterfaceError") for kind in type(cause).__mro__)
        transient = lost and not terminal
    return TransientError if transient else SparenormsError if terminal else None
