import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from pipeline.common.errors import TransientError
from pipeline.database.connection import open_database, writer_lock

OPEN = "import os, sys, time; from pipeline.database.connection import *; engine = open_database(sys.argv[1])\n"
TRY = OPEN + "with writer_lock(engine, wait=False): pass"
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
        with writer_lock(open_database(db.replace("+psycopg", "")), wait=False):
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
            with pytest.raises(TransientError, match="another run"), writer_lock(engine, wait=False):
                pass
            waiting = pool.submit(wait_for_lock)
            holder.kill()
            assert waiting.result(timeout=60) == -signal.SIGKILL
        finally:
            holder.kill()
            os.kill(child, signal.SIGKILL)
