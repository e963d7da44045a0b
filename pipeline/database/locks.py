"""One writing process at a time: an advisory lock on PostgreSQL, a lock file beside a SQLite database.

A lock can be lost unnoticed, as when PostgreSQL ends the session that holds it. So each transaction that writes first
confirms it. On PostgreSQL it also takes a shared lock, the fence, and nobody becomes the writer while that is held.
So no transaction of the old writer can commit after the new one has begun.
"""

import logging
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, func, select

from pipeline.common.errors import SparenormsError, TransientError
from pipeline.database.address import describe, plain_errors
from pipeline.database.session import client_options, is_pooled, session_of, set_server_options
from pipeline.settings.service import ServiceSettings

WRITER_KEY = int.from_bytes(b"spnormsW")
MIGRATION_KEY = int.from_bytes(b"spnormsM")
_FENCE_KEY = int.from_bytes(b"spnormsF")
_POLL_SECONDS = 0.2
"""How often a waiting run asks for the lock. Asking, unlike blocking in the server, can be ended by Ctrl-C."""
HEARTBEAT_SECONDS = 20
"""How often the lock's session is used. Firewalls and clean-up jobs end sessions that are idle for some minutes."""
_POOLER_PROBES = 5
"""How often two connections are asked for their sessions. A busy pool can keep them apart for a while by chance."""

log = logging.getLogger(__name__)


class WriterIsBusy(TransientError):
    """Another process kept the writer lock for as long as we would wait."""


class _Lock:
    """This process's hold on one database. The lock lives as long as ``driver``, a connection of its own."""

    def __init__(self) -> None:
        self.guard = threading.Lock()
        self.holders = 0
        self.driver: Any = None
        self._token = 0
        self._released = threading.Event()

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
            self._released.set()
            if not isinstance(self.driver, sqlite3.Connection):
                # The server frees a closed session's locks only a moment later. A lost session has none.
                with suppress(self.driver.Error):
                    self.driver.execute("SELECT pg_advisory_unlock_all()")
            self._close()

    def is_lost(self, connection: Connection) -> bool:
        """The token is the lock file's inode, or the key of a further lock that only our session can have."""
        if connection.dialect.name == "sqlite":
            file = _lock_file(connection.engine)
            return not file.exists() or file.stat().st_ino != self._token
        connection.execute(select(func.pg_advisory_xact_lock_shared(_FENCE_KEY)))
        return bool(connection.scalar(select(func.pg_try_advisory_xact_lock_shared(self._token))))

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
        self.driver = sqlite3.connect(_lock_file(engine), timeout=0, isolation_level=None, check_same_thread=False)
        try:
            self.driver.executescript("PRAGMA journal_mode = OFF; BEGIN IMMEDIATE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname == "SQLITE_BUSY":
                return False
            raise
        self._token = _lock_file(engine).stat().st_ino
        return True

    def _take_advisory(self, engine: Engine) -> bool:
        self.driver = _connect(engine)
        set_server_options(self.driver)
        if is_pooled(self.driver):
            _require_own_session(engine, self.driver)
        self._token = 1 << 62 | secrets.randbits(62)
        steps = (("lock", WRITER_KEY), ("xact_lock", _FENCE_KEY), ("lock", self._token))
        if not all(self.driver.execute(f"SELECT pg_try_advisory_{how}(%s)", [key]).fetchone()[0] for how, key in steps):
            return False
        self._released = threading.Event()
        threading.Thread(target=self._keep_alive, args=(self.driver, self._released), daemon=True).start()
        return True

    def _keep_alive(self, driver: Any, released: threading.Event) -> None:
        with suppress(driver.Error):  # the next transaction says that the lock is lost
            while not released.wait(HEARTBEAT_SECONDS):
                with self.guard:
                    driver.execute("SELECT 1")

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
def writer_lock(engine: Engine, wait: float = ServiceSettings().lock_wait_seconds) -> Iterator[None]:
    """Keep every other process from writing. All threads and engines of this process share the lock.

    Raises:
        WriterIsBusy: Another process still has the lock after ``wait`` seconds.
    """
    lock, name = _locks.setdefault(_key(engine), _Lock()), describe(engine.url)
    deadline = time.monotonic() + wait
    if not lock.enter(engine):
        if not wait:
            raise WriterIsBusy(f"Database {name}: another run is writing to it")
        log.warning("Waiting for another run that is writing to %s", name)
        while not lock.enter(engine):
            if time.monotonic() > deadline:
                raise WriterIsBusy(
                    f"Database {name}: another run is still writing to it after {wait:,g} s. "
                    "Stop that run if it hangs, or raise lock_wait_seconds under [service]"
                )
            time.sleep(_POLL_SECONDS)
    try:
        yield
    finally:
        lock.leave()


def confirm_writer_lock(connection: Connection) -> None:
    """Refuse to begin writing if this process took the writer lock and has lost it."""
    lock = _locks.get(_key(connection.engine))
    if lock and lock.holders and lock.is_lost(connection):
        how = "its lock file was removed" if connection.dialect.name == "sqlite" else "the server ended its session"
        raise TransientError(
            f"Database {describe(connection.engine.url)}: the run lost the writer lock, because {how}, "
            "and wrote nothing more"
        )


def _connect(engine: Engine) -> Any:
    arguments, options = engine.dialect.create_connect_args(engine.url)
    return engine.dialect.connect(*arguments, **(dict(options) | client_options(engine.url)), autocommit=True)


def _require_own_session(engine: Engine, driver: Any) -> None:
    """Refuse a pooler that lends our session to others, or changes it, between two transactions.

    A lock taken there would guard nothing, and could stay in the pool after the run.
    """
    with closing(_connect(engine)) as other:
        turns = [(session_of(driver), session_of(other)) for _ in range(_POOLER_PROBES)]
    ours, theirs = map(set, zip(*turns, strict=True))
    if len(ours) > 1 or len(theirs) > 1 or ours == theirs:
        raise SparenormsError(
            f"Database {describe(engine.url)} is behind a pooler that shares sessions, such as PgBouncer in "
            "transaction mode, where a run cannot keep other runs out. Connect directly, or use session mode"
        )


def _key(engine: Engine) -> str:
    url = engine.url
    return repr((url.host, url.port, url.database, sorted(url.query.items())))


def _lock_file(engine: Engine) -> Path:
    return Path(f"{engine.url.database}-lock")


def _disown_all() -> None:
    while _locks:
        _locks.popitem()[1].disown()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_disown_all)
