"""What monitoring is told."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

import sparenorms
from pipeline.database.connection import open_database
from pipeline.job.health import ailments
from pipeline.job.job import Job
from pipeline.job.request import Request
from tests.jobs import small_inbox

DAY = timedelta(days=1)


@pytest.fixture
def inbox(tmp_path, monkeypatch):
    monkeypatch.setenv("SPARENORMS_HOME", str(tmp_path / "home"))
    return small_inbox(tmp_path / "inbox", parts=1)


def verdict(db, run_within=DAY, news_within=DAY):
    return " | ".join(ailments(open_database(db), run_within, news_within))


@pytest.mark.slow
def test_only_a_good_run_and_a_fresh_publication_are_healthy(inbox, db):
    def run(folder=inbox, **options):
        sparenorms.run(folder, db=db, direct=True, **options)

    def interrupt(*_):
        raise KeyboardInterrupt

    sparenorms.ingest(inbox, db=db, direct=True)
    assert verdict(db) == "Nothing is published"
    run()
    assert verdict(db) == ""
    assert verdict(db, run_within=timedelta(0)).startswith("No run has brought the publication up to date")
    assert "dealers stopped sending" in verdict(db, news_within=timedelta(0))
    with pytest.raises(sparenorms.SparenormsError):
        run(inbox / "not mounted")
    assert "The last run failed" in verdict(db)
    assert "There is no inbox" in verdict(db)
    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    assert "stopped or killed" in verdict(db)
    run()
    assert verdict(db) == ""


def test_a_run_in_progress_is_no_ailment_and_one_that_found_no_database_is(inbox, new_postgres, postgres_admin):
    db = new_postgres()
    url = sa.make_url(db)
    sparenorms.run(inbox, db=db, direct=True)
    with Job(Request(inbox), db) as job:
        job.connect()
        assert verdict(url.update_query_dict({"application_name": "monitoring"})) == ""
    with postgres_admin.connect() as admin:
        admin.exec_driver_sql(f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS false")
        with pytest.raises(sparenorms.TransientError):
            sparenorms.run(inbox, db=db, direct=True)
        admin.exec_driver_sql(f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS true")
    assert "not currently accepting connections" in verdict(db)
    sparenorms.run(inbox, db=db, direct=True)
    assert verdict(db) == ""


def test_the_exit_status_gives_the_verdict(inbox, cli, tmp_path):
    sparenorms.run(inbox, db=f"sqlite:///{tmp_path}/sparenorms.db", direct=True)
    assert cli("health").stdout.startswith("OK: ")
    assert cli("health", "--run-within", "0", ok=False).stdout.startswith("NOT OK: No run")
