"""Whatever happens to a run, running again gives what an undisturbed run gives."""

import multiprocessing
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

import sparenorms
from pipeline.database.address import parse_url
from pipeline.job.job import Job
from pipeline.job.request import Request
from tests.jobs import all_views, assert_same_views, small_inbox
from tests.pipeline.job.mishaps import run_killed, run_together

KILLS = 10

pytestmark = pytest.mark.xdist_group("safety")
processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(["pipeline.job.job", "pipeline.job.publish", "pipeline.database.migrate", "lifelines"])


@pytest.fixture(scope="module")
def inbox(tmp_path_factory):
    return small_inbox(tmp_path_factory.mktemp("safety") / "inbox", parts=1)


@pytest.fixture(scope="module")
def undisturbed(inbox):
    db = f"sqlite:///{inbox.parent}/undisturbed.db"
    sparenorms.run(inbox, db=db, out=inbox.parent / "out", direct=True)
    return all_views(db)


def exit_codes(*calls):
    started = [processes.Process(target=function, args=arguments) for function, *arguments in calls]
    for process in started:
        process.start()
    for process in started:
        process.join()
    return [process.exitcode for process in started]


def test_sigkill_at_any_point_shows_no_half_publication_and_a_rerun_mends_all(inbox, undisturbed, new_db, tmp_path):
    assert exit_codes((run_killed, -1, inbox, new_db(), tmp_path / "whole")) == [0]
    steps = int((tmp_path / "steps").read_text())
    published = set()
    for kill in range(KILLS):
        db, out = new_db(), tmp_path / f"out{kill}"
        assert exit_codes((run_killed, steps * (2 * kill + 1) // (2 * KILLS), inbox, db, out)) == [-signal.SIGKILL]
        left = all_views(db)
        published.add(len(left["publication_history"]))
        for name in filter(lambda name: name.startswith("current_"), left):
            assert len(left[name]) == len(undisturbed[name]) * len(left["publication_history"]), name
        sparenorms.run(inbox, db=db, out=out, direct=True)
        assert_same_views(all_views(db), undisturbed)
        assert (out / "current_stock.csv").read_bytes() == (tmp_path / "whole/current_stock.csv").read_bytes()
    assert published == {0, 1}


def test_two_runs_at_once_publish_once(inbox, undisturbed, db, tmp_path):
    call = (run_together, processes.Barrier(2), inbox, db, tmp_path / "out")
    assert exit_codes(call, call) == [0, 0]
    assert_same_views(all_views(db), undisturbed)


@contextmanager
def going_away(admin, db, statement):
    """The database drops all sessions and takes no new ones, from the given statement until the block ends."""
    name = sa.make_url(db).database

    def strike(connection, cursor, text, *_):
        if statement in text and connection.engine.url.database == name:
            with admin.connect() as other:
                other.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
                other.exec_driver_sql(
                    f"SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '{name}'"
                )

    sa.event.listen(sa.Engine, "before_cursor_execute", strike)
    try:
        yield
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", strike)
        with admin.connect() as other:
            other.exec_driver_sql(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


@pytest.mark.parametrize("statement", ["fit_cache", "UPDATE publication_pointer"])
def test_a_stage_that_lost_its_database_can_be_called_again(
    inbox, undisturbed, new_postgres, postgres_admin, statement
):
    db = new_postgres()
    with Job(Request(inbox), db) as job:
        job.ingest()
        with going_away(postgres_admin, db, statement), pytest.raises(sparenorms.TransientError):
            job.publish()
        assert sparenorms.read_view("norms", db=db).empty
        job.publish()
    assert_same_views(all_views(db), undisturbed)


def test_a_backup_restores_as_the_operations_page_says(inbox, undisturbed, new_db, need):
    live, restored = new_db(), new_db()
    sparenorms.run(inbox, db=live, direct=True)
    source, target = parse_url(live), parse_url(restored)
    if source.drivername == "sqlite":
        need(shutil.which("sqlite3"), "the sqlite3 command is absent")
        subprocess.run(["sqlite3", source.database, f".backup '{target.database}'"], check=True)
    else:
        need(shutil.which("pg_dump"), "pg_dump is absent")
        source, target = (url.set(drivername="postgresql").render_as_string(False) for url in (source, target))
        dump = subprocess.run(["pg_dump", "--format=custom", source], check=True, capture_output=True).stdout
        subprocess.run(["pg_restore", "--no-owner", "--single-transaction", "-d", target], input=dump, check=True)
    assert_same_views(all_views(restored), undisturbed)
    assert not sparenorms.run(inbox, db=restored, direct=True).published
    assert sparenorms.run(inbox, db=restored, as_of="2025-06-30", direct=True).publication_id == 2


def test_rows_that_come_in_while_the_lock_is_lost_are_published(inbox, new_postgres, postgres_admin, tmp_path):
    db, late = new_postgres(), tmp_path / "late"
    shutil.copytree(inbox, late)
    shutil.copytree(
        inbox, early := tmp_path / "early", ignore=lambda folder, _: ["repairs.csv"] * ("02" in folder[-2:])
    )
    url = sa.make_url(db)
    with Job(Request(early), db) as job:
        job.ingest()
        job.fit()
        with postgres_admin.connect() as admin:
            sessions = f"FROM pg_stat_activity WHERE datname = '{url.database}'"
            admin.exec_driver_sql(f"SELECT pg_terminate_backend(pid, 5000) {sessions}")
        another = url.update_query_dict({"application_name": "another"}).render_as_string(False)
        assert sparenorms.ingest(late, db=another, direct=True).loaded.rows_added
        with pytest.raises(sparenorms.TransientError, match="lost the writer lock"):
            job.publish()
    assert sparenorms.read_view("publication_history", db=db).empty
    assert sparenorms.publish(db=db, direct=True).published
    failures = sparenorms.read_view("parameters", db=db)["failures"].sum()
    assert failures == sum(len(file.read_text().splitlines()) - 1 for file in inbox.rglob("repairs.csv"))


def test_no_server_option_changes_a_figure(inbox, undisturbed, new_postgres, postgres_admin):
    db = new_postgres()
    options = {
        "DateStyle": "German, DMY",
        "IntervalStyle": "sql_standard",
        "TimeZone": "Pacific/Kiritimati",
        "extra_float_digits": "-10",
        "standard_conforming_strings": "off",
        "default_transaction_isolation": "serializable",
        "bytea_output": "escape",
        "idle_in_transaction_session_timeout": "100ms",
        "idle_session_timeout": "300ms",
    }
    with postgres_admin.connect() as admin:
        for name, value in options.items():
            admin.exec_driver_sql(f"ALTER DATABASE {sa.make_url(db).database} SET {name} = '{value}'")
    sparenorms.run(inbox, db=db, direct=True)
    assert_same_views(all_views(db), undisturbed)
