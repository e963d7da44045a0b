import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa

from pipeline.common.errors import TransientError
from pipeline.database import locks
from pipeline.database.connection import open_database, transaction, writer_lock

OPEN = "import os, sys, time; from pipeline.database.connection import *; engine = open_database(sys.argv[1])\n"
TRY = OPEN + "with writer_lock(engine, wait=0): pass"
HOLD = (
    OPEN
    + """with writer_lock(engine):
    child = os.fork()
    if child == 0:
        print(os.getpid(), flush=True)
    time.sleep(120)"""
)


def is_free(db):
    tried = subprocess.run([sys.executable, "-c", TRY, db], capture_output=True, text=True)
    assert tried.returncode == 0 or "another run is writing" in tried.stderr
    return tried.returncode == 0


def test_the_lock_is_shared_inside_a_process_and_shut_to_others(db):
    def enter_again():
        with writer_lock(open_database(db.replace("+psycopg", "")), wait=0):
            return True

    with writer_lock(open_database(db)), ThreadPoolExecutor() as pool:
        assert pool.submit(enter_again).result()
        assert not is_free(db)
    assert is_free(db)


def test_killing_the_holder_frees_the_lock_although_its_child_lives(db):
    engine = open_database(db)

    def wait_for_lock():
        with writer_lock(engine):
            return holder.wait(timeout=5)

    with (
        ThreadPoolExecutor() as pool,
        subprocess.Popen([sys.executable, "-c", HOLD, db], stdout=subprocess.PIPE) as holder,
    ):
        child = int(holder.stdout.readline())
        try:
            with pytest.raises(TransientError, match="another run"), writer_lock(engine, wait=0):
                pass
            waiting = pool.submit(wait_for_lock)
            holder.kill()
            assert waiting.result(timeout=60) == -signal.SIGKILL
        finally:
            holder.kill()
            os.kill(child, signal.SIGKILL)


def lose_lock(engine):
    """End the idle session that holds the lock, or remove the lock file."""
    if engine.dialect.name == "sqlite":
        os.remove(f"{engine.url.database}-lock")  # noqa: PTH107
        return
    with engine.connect() as connection:
        idle = "FROM pg_stat_activity WHERE datname = current_database() AND state = 'idle'"
        assert connection.exec_driver_sql(f"SELECT pg_terminate_backend(pid, 5000) {idle}").scalar_one()


def as_another_process(engine):
    """The lock is shared by the engines of one address, so this one has another."""
    return open_database(engine.url.update_query_dict({"application_name": "another"}))


def test_nothing_is_written_once_the_lock_is_lost(db):
    engine = open_database(db)
    with writer_lock(engine):
        with transaction(engine):
            pass
        lose_lock(engine)
        with pytest.raises(TransientError, match="lost the writer lock"), transaction(engine):
            pass
    with writer_lock(engine, wait=0), transaction(engine):
        pass


def test_nobody_becomes_the_writer_while_the_last_one_is_in_a_transaction(new_postgres):
    engine = open_database(new_postgres())
    other = as_another_process(engine)
    with writer_lock(engine):
        with transaction(engine):
            lose_lock(engine)
            with pytest.raises(TransientError, match="another run"), writer_lock(other, wait=0):
                pass
        with writer_lock(other, wait=30), pytest.raises(TransientError, match="lost"), transaction(engine):
            pass


def test_waiting_for_the_lock_has_a_deadline(new_postgres):
    engine = open_database(new_postgres())
    other, refusal = as_another_process(engine), "still writing to it after 0.5 s.*lock_wait_seconds"
    with writer_lock(engine), pytest.raises(TransientError, match=refusal), writer_lock(other, wait=0.5):
        pass


def test_the_session_that_holds_the_lock_does_not_look_idle(new_postgres, monkeypatch):
    monkeypatch.setattr(locks, "HEARTBEAT_SECONDS", 0.01)
    engine = open_database(new_postgres())
    last_used = sa.text(
        "SELECT max(state_change) FROM pg_stat_activity JOIN pg_locks USING (pid) WHERE "
        "locktype = 'advisory' AND datname = current_database()"
    )
    with writer_lock(engine), engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
        first, deadline = connection.scalar(last_used), time.monotonic() + 30
        while connection.scalar(last_used) == first:
            assert time.monotonic() < deadline
            time.sleep(0.01)
