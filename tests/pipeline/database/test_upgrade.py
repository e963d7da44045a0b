"""Upgrades that must not go ahead, and what they say."""

import re
import uuid

import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, transaction
from pipeline.database.revisions import stored_revision
from pipeline.database.roles import create_reader
from pipeline.database.schema import View
from pipeline.database.views.install import replacing_views, run_verbatim
from pipeline.database.views.registry import VIEWS
from tests.release.stored import RELEASES, restore


def plain(db):
    return sa.create_engine(db, poolclass=sa.NullPool, isolation_level="AUTOCOMMIT").connect()


@pytest.mark.parametrize(("release", "revision"), [(None, None), ("811751f", "0002")])
def test_a_users_view_with_one_of_our_new_names_stops_the_upgrade(db, release, revision):
    if release:
        restore(RELEASES / release, db)
    with plain(db) as connection:
        run_verbatim(connection, "CREATE VIEW Current_Orders AS SELECT 'mine' AS dealer")
        run_verbatim(connection, "CREATE VIEW findings AS SELECT 1 AS found")
        with pytest.raises(SparenormsError, match=r"(?i)left untouched.* current_orders, findings"):
            open_database(db)
        assert run_verbatim(connection, "SELECT * FROM current_orders").all() == [("mine",)]
        assert stored_revision(connection) == revision
        run_verbatim(connection, "DROP VIEW current_orders")
        run_verbatim(connection, "DROP VIEW findings")
    open_database(db)


def test_later_releases_know_our_views_from_a_users(new_db, monkeypatch):
    with transaction(open_database(new_db(migrated=True))) as connection:
        run_verbatim(connection, "CREATE VIEW yet_to_come AS SELECT 1 AS mine")
        monkeypatch.setitem(VIEWS, "yet_to_come", View("yet_to_come", "", (), ()))
        with pytest.raises(SparenormsError, match=r"the name yet_to_come, "), replacing_views(connection):
            pytest.fail("the tables were migrated")


@pytest.fixture
def as_before_postgresql_15(new_postgres, postgres_admin):
    """A database of the first release. Its owner may create in the schema public only because everybody may."""
    name, url = f"sparenorms_test_{uuid.uuid4().hex}", sa.make_url(new_postgres())
    with plain(url) as admin:
        run_verbatim(admin, f"CREATE ROLE {name} LOGIN CREATEROLE PASSWORD 'x'")
        try:
            run_verbatim(admin, f"ALTER DATABASE {url.database} OWNER TO {name}")
            run_verbatim(admin, "ALTER SCHEMA public OWNER TO CURRENT_USER; GRANT ALL ON SCHEMA public TO PUBLIC")
            own = url.set(username=name, password="x")
            restore(RELEASES / "811751f", own)
            yield admin, own
        finally:
            run_verbatim(admin, f"ALTER DATABASE {url.database} OWNER TO CURRENT_USER")
            for role in (f"{name}_reader", name):
                if admin.scalar(sa.select(sa.func.to_regrole(role))):
                    run_verbatim(admin, f"DROP OWNED BY {role} CASCADE; DROP ROLE {role}")


def advice(error):
    return "; ".join(re.findall(r"(?:GRANT|REVOKE) CREATE ON SCHEMA \w+ (?:TO|FROM) \w+", str(error.value)))


def test_following_the_advice_of_create_reader_leaves_upgrades_possible(as_before_postgresql_15):
    admin, own = as_before_postgresql_15
    engine = open_database(own)
    with pytest.raises(SparenormsError, match="could also create tables") as refusal:
        create_reader(engine, f"{own.username}_reader", "x")
    run_verbatim(admin, advice(refusal))
    create_reader(engine, f"{own.username}_reader", "x")
    with transaction(engine) as connection, replacing_views(connection):
        run_verbatim(connection, "CREATE TABLE of_the_next_release (a integer)")


def test_an_owner_who_lost_the_right_to_create_is_told_how_to_get_it_back(as_before_postgresql_15):
    admin, own = as_before_postgresql_15
    run_verbatim(admin, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    with pytest.raises(SparenormsError, match="As an administrator") as refusal:
        open_database(own)
    run_verbatim(admin, advice(refusal))
    open_database(own)


def test_a_reader_is_told_that_the_owner_must_upgrade_first(as_before_postgresql_15):
    admin, own = as_before_postgresql_15
    reader = f"{own.username}_reader"
    run_verbatim(admin, f"CREATE ROLE {reader} LOGIN PASSWORD 'x'; GRANT SELECT ON current_norms TO {reader}")
    run_verbatim(admin, f"ALTER ROLE {reader} SET default_transaction_read_only = on")
    with pytest.raises(SparenormsError, match=f"earlier release.* only its owner, {own.username}, can upgrade"):
        open_database(own.set(username=reader), create=False)
