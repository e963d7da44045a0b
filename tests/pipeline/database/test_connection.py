import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError, TransientError
from pipeline.database import connection as engines
from pipeline.database.address import parse_url, without_secrets
from pipeline.database.connection import open_database, reading, transaction

ADD = "INSERT INTO names (name_id, name) VALUES (0, 'x')"
COUNT = "SELECT count(*) FROM names"


def refusal(url, **options):
    with pytest.raises(SparenormsError) as caught:
        open_database(url, **options)
    assert "\n" not in str(caught.value)
    return caught.value


def test_processes_that_start_together_set_up_one_database(db):
    script = (
        "import sys, pipeline.database.migrate; from pipeline.database.connection import open_database\n"
        "print(flush=True); input(); open_database(sys.argv[1])"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    starters = [subprocess.Popen([sys.executable, "-c", script, db], **pipes) for _ in range(3)]
    for starter in starters:
        starter.stdout.readline()
    for starter in starters:
        starter.stdin.write(b"\n")
    assert [(starter.communicate()[1], starter.returncode) for starter in starters] == [(b"", 0)] * 3


def test_a_transaction_is_all_or_nothing_and_a_reading_sees_one_state(db):
    engine = open_database(db)
    with pytest.raises(sa.exc.IntegrityError, match=r"(?i)foreign key"), transaction(engine) as connection:
        connection.exec_driver_sql(ADD)
        connection.exec_driver_sql("INSERT INTO publication_loads VALUES (7, 7)")
    with reading(engine) as snapshot:
        assert snapshot.exec_driver_sql(COUNT).scalar() == 0
        with transaction(engine) as connection:
            connection.exec_driver_sql(ADD)
        assert snapshot.exec_driver_sql(COUNT).scalar() == 0
    with reading(engine) as snapshot:
        assert snapshot.exec_driver_sql(COUNT).scalar() == 1


def test_a_newer_database_is_refused(db):
    with transaction(open_database(db)) as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
    assert "newer release" in str(refusal(db))


def test_a_newer_sqlite_file_keeps_every_byte(tmp_path):
    path = tmp_path / "new.db"
    with closing(sqlite3.connect(path)) as driver:
        driver.executescript("CREATE TABLE alembic_version AS SELECT '9999' AS version_num")
    before = path.read_bytes()
    assert "newer release" in str(refusal(f"sqlite:///{path}"))
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def test_without_create_nothing_is_made(db, tmp_path):
    assert "sparenorms run" in str(refusal(db, create=False))
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("norms.db", "cannot be read"),
        ("postgresql://me:s3cret@127.0.0.1:port/db", "cannot be read"),
        ("postgresql://me:x@s3cret@127.0.0.1/db", "%40"),
        ("postgresql://me:x@s3cret?y@127.0.0.1/db", "%40"),
        ("mysql://me:s3cret@127.0.0.1/db", "not supported"),
        ("sqlite://", "names a file"),
        ("sqlite://norms.db", "names a file"),
        ("sqlite:///missing/norms.db", "does not exist"),
        ("sqlite:///.", "is a folder"),
        ("sqlite:///notes.txt", "not a database"),
    ],
)
def test_a_bad_address_gets_one_line_without_the_password(url, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.txt").write_text("Not a database. " * 20)
    error = refusal(url)
    assert cause in str(error)
    assert "s3cret" not in str(error)
    assert not isinstance(error, TransientError)


def test_a_server_that_is_down_is_transient():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        error = refusal(f"postgres://me:s3cret@127.0.0.1:{deaf.getsockname()[1]}/db?password=other5")
    assert isinstance(error, TransientError)
    assert "s3cret" not in str(error)
    assert "other5" not in str(error)


def test_passwords_are_blanked_in_what_a_driver_says():
    url = parse_url("postgresql://me:a%40b@127.0.0.1/db?sslpassword=c.d")
    assert without_secrets('bad "a@b" or c.d', url) == 'bad "***" or ***'


def test_a_missing_postgresql_database_is_not_transient(postgres_admin):
    error = refusal(postgres_admin.url.set(database="sparenorms_test_absent"))
    assert "does not exist" in str(error)
    assert not isinstance(error, TransientError)


def test_a_lost_connection_is_transient_and_the_engine_recovers(new_postgres):
    engine = open_database(new_postgres())
    with pytest.raises(TransientError), transaction(engine) as connection:
        connection.exec_driver_sql(ADD)
        connection.exec_driver_sql("SELECT pg_terminate_backend(pg_backend_pid())")
    with reading(engine) as connection:
        assert connection.exec_driver_sql(COUNT).scalar() == 0


def test_a_locked_file_is_transient(tmp_path, monkeypatch):
    monkeypatch.setattr(engines, "BUSY_SECONDS", 0.05)
    engine = open_database(f"sqlite:///{tmp_path}/a.db")
    with transaction(engine), pytest.raises(TransientError, match="locked"), transaction(engine):
        pass
