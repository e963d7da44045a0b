import base64
import hashlib
import hmac
import re
import uuid

import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading, transaction
from pipeline.database.query.reader import read_view
from pipeline.database.roles import create_reader
from pipeline.database.schema import metadata
from pipeline.database.views.install import replacing_views, run_verbatim
from pipeline.database.views.registry import VIEWS
from pipeline.publication import prune
from tests.pipeline.publication.samples import publish_both

PASSWORD = "it's 100% $ecret"


@pytest.fixture
def owner(new_postgres):
    engine = publish_both(open_database(new_postgres()))
    with transaction(engine) as connection:
        run_verbatim(connection, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")  # The default since PostgreSQL 15.
    return engine


@pytest.fixture
def role(owner):
    name = f"sparenorms_test O'Reader {uuid.uuid4().hex}"
    yield name
    with transaction(owner) as connection:
        if connection.scalar(sa.text("SELECT count(*) FROM pg_roles WHERE rolname = :name"), {"name": name}):
            run_verbatim(connection, f'DROP OWNED BY "{name}"; DROP ROLE "{name}"')


def test_a_reader_sees_the_views_and_nothing_else(owner, role, cli):
    url = owner.url.render_as_string(hide_password=False)
    done = cli("create-reader", role, "--db", url, env={"SPARENORMS_READER_PASSWORD": PASSWORD})
    assert PASSWORD not in done.stdout + done.stderr
    address = owner.url.set(username=role, password=PASSWORD)
    reader = open_database(address, create=False)
    with reading(reader) as mine, reading(owner) as theirs:
        assert all(read_view(mine, name) == read_view(theirs, name) for name in VIEWS)
    assert "as of 2024-12-31" in cli("status", "--db", address.render_as_string(hide_password=False)).stdout

    forbidden = [
        *(f"SELECT * FROM {table}" for table in [*metadata.tables, "alembic_version"]),
        "DELETE FROM current_norms",
        "UPDATE backtest_results SET actual = 0",
        "INSERT INTO current_stock (dealer) VALUES ('x')",
        "TRUNCATE published_norms",
        "DROP VIEW current_norms",
        "CREATE TABLE mine (a integer)",
    ]
    with reader.connect() as connection:
        run_verbatim(connection, "SET TRANSACTION READ WRITE")  # Rights must hold without the read-only default.
        for statement in forbidden:
            with pytest.raises(sa.exc.ProgrammingError) as caught, connection.begin_nested():
                run_verbatim(connection, statement)
            assert caught.value.orig.sqlstate == "42501", statement
    with pytest.raises(SparenormsError, match="read-only"):
        prune(reader, keep=1)


def test_a_reader_keeps_the_views_through_an_upgrade_and_gets_the_new_ones(owner, role):
    create_reader(owner, role, PASSWORD)
    with transaction(owner) as connection:
        run_verbatim(connection, "DROP VIEW norm_history; ALTER VIEW current_norms RENAME name TO earlier_name")
        with replacing_views(connection):
            pass
    with reading(open_database(owner.url.set(username=role, password=PASSWORD), create=False)) as connection:
        assert read_view(connection, "norms")[0]["name"] == read_view(connection, "norm_history")[0]["name"] == "Belt"


def test_creating_a_reader_again_sets_its_password(owner, role):
    create_reader(owner, role, "first")
    create_reader(owner, role, PASSWORD)
    with reading(owner) as connection:
        stored = connection.scalar(sa.text("SELECT rolpassword FROM pg_authid WHERE rolname = :r"), {"r": role})
    rounds, salt, key, _ = stored.replace("$", ":").split(":")[1:]
    salted = hashlib.pbkdf2_hmac("sha256", PASSWORD.encode(), base64.b64decode(salt), int(rounds))
    assert base64.b64decode(key) == hashlib.sha256(hmac.digest(salted, b"Client Key", "sha256")).digest()  # RFC 5802


def test_no_role_is_made_or_taken_over_that_could_do_more(owner, role):
    with transaction(owner) as connection:
        run_verbatim(connection, "GRANT SELECT ON loads TO PUBLIC")
    with pytest.raises(SparenormsError, match="could also use the table loads"):
        create_reader(owner, role, PASSWORD)
    with transaction(owner) as connection:
        run_verbatim(connection, f'CREATE ROLE "{role}"')
    with pytest.raises(SparenormsError, match="is not a reader"):
        create_reader(owner, role, PASSWORD)
    with pytest.raises(SparenormsError, match="does not allow"):
        create_reader(owner, "", PASSWORD)
    with pytest.raises(SparenormsError, match="password is empty"):
        create_reader(owner, role, "")


def test_the_role_of_the_operations_page_can_make_a_reader(new_postgres, postgres_admin, manual):
    [flags] = re.findall(r"createuser (.*) sparenorms", manual("operations.md"))
    name, url = f"sparenorms_test_{uuid.uuid4().hex}", sa.make_url(new_postgres())
    with postgres_admin.connect() as admin:
        admin.exec_driver_sql(f"CREATE ROLE {name} LOGIN PASSWORD 'x'; ALTER DATABASE {url.database} OWNER TO {name}")
        try:
            engine = open_database(url.set(username=name, password="x"))
            with pytest.raises(SparenormsError, match=f"run ALTER ROLE {name} CREATEROLE"):
                create_reader(engine, f"{name}_reader", PASSWORD)
            admin.exec_driver_sql(f"ALTER ROLE {name} {'CREATEROLE' if '--createrole' in flags else 'NOCREATEROLE'}")
            create_reader(engine, f"{name}_reader", PASSWORD)
            with reading(open_database(url.set(username=f"{name}_reader", password=PASSWORD))) as connection:
                assert read_view(connection, "norms") == []
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {url.database} WITH (FORCE)")
            admin.exec_driver_sql(f"DROP ROLE IF EXISTS {name}_reader, {name}")
