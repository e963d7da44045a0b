"""The options of a PostgreSQL session that we depend on, whatever the server, the database or the role sets."""

from typing import Any

from sqlalchemy import URL

_CLIENT_DEFAULTS = {
    "application_name": "sparenorms",
    "connect_timeout": "10",
    # A server that vanishes is noticed in two minutes, where the system would take two hours.
    "keepalives_idle": "60",
    "keepalives_interval": "10",
    "keepalives_count": "6",
}
_SERVER_OPTIONS = {
    # Rows travel as text in COPY, so these decide what is read back.
    "DateStyle": "ISO, YMD",
    "IntervalStyle": "postgres",
    "TimeZone": "UTC",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    # These decide what our statements mean.
    "standard_conforming_strings": "on",
    "array_nulls": "on",
    "transform_null_equals": "off",
    "default_transaction_isolation": "read committed",
    # A load may be one long statement, and its transaction is idle while the file is parsed.
    "statement_timeout": "0",
    "transaction_timeout": "0",
    "idle_in_transaction_session_timeout": "0",
    "idle_session_timeout": "0",
    # Long enough for another process's migration, but a manager's forgotten transaction cannot stop runs for good.
    "lock_timeout": "10min",
    # The writer lock of a machine that lost power is freed in two minutes.
    "tcp_keepalives_idle": "60",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "6",
}
_SET_THOSE_KNOWN = """
    SELECT pg_catalog.set_config(name, value, false) FROM unnest(%s::text[], %s::text[]) AS wanted (name, value)
    WHERE pg_catalog.current_setting(name, true) IS NOT NULL
"""


def client_options(url: URL) -> dict[str, str]:
    """The options for libpq, but for those that the URL gives."""
    defaults = {name: value for name, value in _CLIENT_DEFAULTS.items() if name not in url.query}
    return defaults | {"client_encoding": "utf8"}


def set_server_options(driver: Any) -> None:
    """Set up a new psycopg connection. Options that an older server lacks are left out."""
    driver.execute(_SET_THOSE_KNOWN, [list(_SERVER_OPTIONS), list(_SERVER_OPTIONS.values())])
    if is_pooled(driver):
        driver.prepare_threshold = None  # a prepared statement would stay in a session that others get next
    driver.commit()


def is_pooled(driver: Any) -> bool:
    """A pooler greets its clients with a process number of its own making, not that of the server's session."""
    return bool(driver.info.backend_pid != session_of(driver))


def session_of(driver: Any) -> int:
    return int(driver.execute("SELECT pg_catalog.pg_backend_pid()", prepare=False).fetchone()[0])
