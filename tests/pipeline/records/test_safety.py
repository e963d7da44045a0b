"""Ingestion that is killed, doubled or cut off from its database ends as an undisturbed one does."""

import itertools
import os
import signal
import time
import traceback
import warnings

import pytest
import sqlalchemy as sa

from pipeline.common.errors import TransientError
from pipeline.database.connection import open_database
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, Office, everything

A, B = "M1,P1,2016-01-05,100", "M1,P2,2016-02-05,200"


def fill(office):
    office.put("North/a.csv", HEAD, A, A, "M1,P1,never,", "M9,P1,2016-01-05,")
    office.put("machines.csv", MACHINES)
    office.put("South/a.csv", ID_HEAD, "1,M3,P1,2016-01-05,1")
    office.put("North/b.csv", HEAD, A, B, A, A)
    office.put("South/b.csv", ID_HEAD, "1,M3,P2,2016-01-05,2")
    return office


def outcome(office):
    views = {
        "loaded_files": "load_id, file, rows_read, rows_new",
        "rejected_rows": "file, line, reason",
        "dealer_status": "dealer, rows_accepted, rows_rejected, rows_waiting, reported_through",
    }
    return everything(office.snapshot()), [office.view(*view) for view in views.items()], office.version()


def at_step(office, step, act):
    """Act before the given statement or commit, counted from 0. Return the counter."""
    steps = itertools.count()
    for name in ("before_cursor_execute", "commit"):
        sa.event.listen(office.engine, name, lambda *_: next(steps) == step and act())
    return steps


def fork(work):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # Idle threads of libraries are of no concern here.
        pid = os.fork()
    if not pid:
        try:
            work()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    return pid


def exit_code(pid):
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def undisturbed(office):
    """Return the outcome and the number of steps."""
    steps = at_step(fill(office), -1, None)
    office.ingest()
    count = next(steps)
    assert office.repairs() == [A, A, A, B, "M3,P2,2016-01-05,2"]
    return outcome(office), count


def killed_at(office, step):
    def work():
        at_step(office, step, lambda: os.kill(os.getpid(), signal.SIGKILL))
        office.ingest()

    return exit_code(fork(work))


def test_a_run_killed_at_any_point_is_completed_by_the_next(new_office):
    expected, steps = undisturbed(new_office())
    whole_files = expected[1][0]
    for step in range(steps - 1, 0, -steps // 6):
        office = fill(new_office())
        assert killed_at(office, step) == -signal.SIGKILL
        loaded = office.view("loaded_files", "load_id, file, rows_read, rows_new")
        assert loaded == whole_files[: len(loaded)]
        office.ingest()
        assert outcome(office) == expected, step


def test_run_after_run_killed_one_step_later(new_office):
    expected, _ = undisturbed(new_office())
    office = fill(new_office())
    codes = itertools.takewhile(bool, (killed_at(office, step) for step in itertools.count()))
    assert set(codes) == {-signal.SIGKILL}
    assert outcome(office) == expected


def test_two_runs_at_once(new_office):
    expected, _ = undisturbed(new_office())
    office = fill(new_office())

    def slowly():
        at_step(office, 20, lambda: time.sleep(0.3))
        office.ingest()

    assert [exit_code(pid) for pid in [fork(slowly), fork(slowly)]] == [0, 0]
    assert outcome(office) == expected


def test_a_database_that_goes_away(new_postgres, postgres_admin, tmp_path):
    def new_office(name):
        return Office(open_database(new_postgres()), tmp_path / str(name))

    expected, steps = undisturbed(new_office("calm"))
    for step in range(steps - 1, 0, -steps // 4):
        office = fill(new_office(step))

        def cut_off(database=office.engine.url.database):
            ending = "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = :name"
            with postgres_admin.connect() as connection:
                connection.execute(sa.text(ending), {"name": database})

        at_step(office, step, cut_off)
        with pytest.raises(TransientError):
            office.ingest()
        office.ingest()
        assert outcome(office) == expected, step
