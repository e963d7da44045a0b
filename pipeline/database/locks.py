"""One writing process at a time: an advisory lock on PostgreSQL, a lock file beside a SQLite database."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy import Engine

from pipeline.common.errors import TransientError
from pipeline.database.address import POSTGRES_DEFAULTS, describe, plain_errors

WRITER_KEY = int.from_bytes(b"spnormsW")
MIGRATION_KEY = int.from_bytes(b"spnormsM")
_POLL_SECONDS = 0.2
"""How often a waiting run asks for the lock. Asking, unlike blocking in the server, can be ended by Ctrl-C."""

log = logging.getLogger(__name__)


class _Lock:
    """This process's hold on one database. The lock lives as long as ``driver``, a connection of its own."""

    def __init__(self) -> None:
        self.guard = threading.Lock()
        self.holders = 0
        self.driver: Any = None

    def enter(self, engine: Engine) -> bool:
        with self.guard, plain_errors(engine):
            if not self.holders and not self._take(engine):
                return False
            self.holders += 1
            return True

    def leave(self) -> None:
        with self.guard:
            self.holders -= 1
            if self.holders or self.driver is None:
                return
            if not isinstance(self.driver, sqlite3.Connection):
                # The server frees a closed session's locks only a moment later. A lost session has none.
                with suppress(self.driver.Error):
                    self.driver.execute("SELECT pg_advisory_unlock_all()")
            self._close()

    def _take(self, engine: Engine) -> bool:
        taken = False
        try:
            taken = self._take_file(engine) if engine.dialect.name == "sqlite" else self._take_advisory(engine)
        finally:
            if not taken:
                self._close()
        return taken

    def _take_file(self, engine: Engine) -> bool:
        """SQLite's own file locks work on every system, end with their process and are not inherited."""
        path = f"{engine.url.database}-lock"
        self.driver = sqlite3.connect(path, timeout=0, isolation_level=None, check_same_thread=False)
        try:
            self.driver.executescript("PRAGMA journal_mode = OFF; BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                return False
            raise
        return True

    def _take_advisory(self, engine: Engine) -> bool:
        arguments, options = engine.dialect.create_connect_args(engine.url)
        self.driver = engine.dialect.connect(*arguments, **(POSTGRES_DEFAULTS | dict(options)), autocommit=True)
        self.driver.execute("SELECT set_config(name, '0', false) FROM pg_settings WHERE name = 'idle_session_timeout'")
        return bool(self.driver.execute("SELECT pg_try_advisory_lock(%s)", [WRITER_KEY]).fetchone()[0])

    def _close(self) -> None:
        if self.driver is not None:
            self.driver.close()
            self.driver = None

    def disown(self) -> None:
        """In a forked child, let go of the parent's connection without ending the parent's session."""
        if self.driver is not None and not isinstance(self.driver, sqlite3.Connection) and not self.driver.closed:
            with open(os.devnull) as nothing:  # noqa: PTH123
                os.dup2(nothing.fileno(), self.driver.fileno(), inheritable=False)
        self._close()


_locks: dict[str, _Lock] = {}


@contextmanager
def writer_lock(engine: Engine, wait: bool = True) -> Iterator[None]:
    """Keep every other process from writing. All threads and engines of this process share the lock.

    Raises:
        TransientError: Another process has the lock and ``wait`` is false.
    """
    url = engine.url
    lock = _locks.setdefault(repr((url.host, url.port, url.database, sorted(url.query.items()))), _Lock())
    if not lock.enter(engine):
        if not wait:
            raise TransientError(f"Database {describe(url)}: another run is writing to it")
        log.warning("Waiting for another run that is writing to %s", describe(url))
        while not lock.enter(engine):
            time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        lock.leave()


def _disown_all() -> None:
    while _locks:
        _locks.popitem()[1].disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
