"""Database URLs: what they mean, and how they are shown without their passwords."""

import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from pipeline.errors import SparenormsError

POSTGRES_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "60", "application_name": "sparenorms"}
"""Connection options that hold unless the URL gives them."""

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
