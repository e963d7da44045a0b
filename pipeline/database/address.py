"""Database URLs and drivers' errors, as users see them: in one line, and without passwords."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import URL, Engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from pipeline.common.errors import SparenormsError, TransientError

_EXAMPLES = "write sqlite:///norms.db or postgresql://user@host/database"
_BARE_AT_IN_PASSWORD = re.compile(r"://[^:/]*:[^@]*@[^=]*@")


def parse_url(text: str | URL) -> URL:
    """Return the URL with its driver named and, for SQLite, its path absolute."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise SparenormsError(f"The database URL cannot be read: {_EXAMPLES}") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        # The rest of such a password would be taken for the host, and shown as such.
        if isinstance(text, str) and _BARE_AT_IN_PASSWORD.search(text):
            raise SparenormsError("The database URL has a second @: inside a password, write it as %40")
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise SparenormsError(f"Databases of the kind '{backend}' are not supported: {_EXAMPLES}")
    if url.host or url.username or url.password or url.database in (None, "", ":memory:") or url.query:
        raise SparenormsError(
            "A SQLite URL names a file and nothing else: sqlite:///norms.db or sqlite:////srv/norms.db"
        )
    return URL.create("sqlite", database=str(Path(str(url.database)).expanduser().resolve()))


def describe(url: URL) -> str:
    """Name the database in a message: its file, or its URL without password and options."""
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()


def without_secrets(text: str, url: URL) -> str:
    """Blank out every password of the URL in a text that a driver wrote."""
    secrets = [str(url.password or "")]
    for name, values in url.normalized_query.items():
        if "pass" in name.lower() or "secret" in name.lower() or name.lower() == "pwd":
            secrets += values
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", text)
    return text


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
