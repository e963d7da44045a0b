"""A role that sees one dealer's rows. The database is a release's, in which every view has rows."""

import json
import uuid
from dataclasses import replace

import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading, transaction
from pipeline.database.query.questions import questions
from pipeline.database.query.reader import read_view
from pipeline.database.roles import create_reader
from pipeline.database.schema import View, column
from pipeline.database.views import install
from pipeline.database.views.install import replacing_views, run_verbatim
from pipeline.database.views.registry import VIEWS
from tests.places import postgres_database
from tests.release.stored import RELEASES, restore

NO_RIGHT = "42501"
NORMS = {"current_norms", "current_norms_by_age", "norm_changes", "norm_history", "publication_history"}


@pytest.fixture(scope="module")
def network(postgres_admin):
    """The dealers North and Юг, and the warehouse Hub."""
    with postgres_database(postgres_admin) as url:
        restore(RELEASES / "454d927", url)
        with transaction(open_database(url)) as connection:
            run_verbatim(connection, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")  # The default since PostgreSQL 15.
        yield sa.make_url(url).database


@pytest.fixture
def owner(new_postgres, network):
    return open_database(new_postgres(network))


@pytest.fixture
def new_role(owner):
    """A function that names a role, which is dropped afterwards."""
    names = []
    yield lambda: names.append(f"sparenorms_test 5%: O'Neil {uuid.uuid4().hex}") or names[-1]
    with transaction(owner) as connection:
        for name in connection.scalars(sa.text("SELECT rolname FROM pg_roles WHERE rolname = ANY(:n)"), {"n": names}):
            run_verbatim(connection, f'DROP OWNED BY "{name}" CASCADE; DROP ROLE "{name}"')


@pytest.fixture
def reader_for(owner, new_role):
    def make(dealer):
        create_reader(owner, role := new_role(), "x", dealer)
        return open_database(owner.url.set(username=role, password="x"), create=False)

    return make


def as_owner(owner, statement):
    with transaction(owner) as connection:
        run_verbatim(connection, statement)


def all_that_is_readable(owner, reader):
    """Try every table and view of every schema by its full name, and return the rows of those that answer."""
    everything = """
        SELECT relname, format('%I.%I', nspname, relname) FROM pg_class JOIN pg_namespace AS n ON n.oid = relnamespace
        WHERE relkind IN ('r', 'v', 'm', 'p') AND nspname NOT IN ('pg_catalog', 'information_schema')"""
    found = {}
    with reading(owner) as catalogue, reader.connect() as connection:
        for name, full_name in run_verbatim(catalogue, everything):
            try:
                rows = [dict(row) for row in run_verbatim(connection, f"SELECT * FROM {full_name}").mappings()]
                found.setdefault(name, []).extend(rows)
            except sa.exc.ProgrammingError as error:
                assert error.orig.sqlstate == NO_RIGHT
                connection.rollback()
    return found


def assert_sees_only(dealer, owner, reader):
    found = all_that_is_readable(owner, reader)
    by_dealer = {view.name for view in VIEWS.values() if "dealer" in [one.name for one in view.columns]}
    assert set(found) == by_dealer | NORMS | {"current_transfers"}
    with reading(owner) as whole, reading(reader) as part:
        for name in by_dealer:
            own = [row for row in read_view(whole, name) if row["dealer"] == dealer]
            assert read_view(part, name) == own, name
            assert len(found[name]) == len(own), name
    assert all(dealer in (row["from_dealer"], row["to_dealer"]) for row in found["current_transfers"])
    return found


def test_each_role_reads_its_own_rows_and_no_others_anywhere(owner, reader_for):
    as_owner(owner, "ALTER TABLE publications DISABLE TRIGGER USER; UPDATE publications SET notes = 'Юг is late.'")
    readers = {"North": reader_for("north"), "Юг": reader_for(" ЮГ"), "Hub": reader_for("Hub")}
    north, south, hub = (assert_sees_only(dealer, owner, reader) for dealer, reader in readers.items())
    assert [len(found["current_orders"]) for found in (north, south, hub)] == [3, 3, 3]
    assert [len(found["current_transfers"]) for found in (north, south, hub)] == [1, 1, 0]
    assert len(north["rejected_rows"]) == 5
    assert len(hub["current_norms"]) > 0
    assert [name for name, rows in hub.items() if "North" in str(rows) or "Юг" in str(rows)] == []


def test_a_condition_of_the_readers_never_meets_a_hidden_row(reader_for):
    """An error's text would show the value that a condition failed on."""
    with reading(reader_for("Hub")) as connection:
        for view in ("current_stock", "current_demand", "loaded_files", "dealer_status"):
            assert run_verbatim(connection, f"SELECT * FROM {view} WHERE CAST(dealer AS integer) = 1").all() == []


def test_it_cannot_write_or_widen_its_views(reader_for):
    with reader_for("North").connect() as connection:
        run_verbatim(connection, "SET TRANSACTION READ WRITE")
        for statement in (
            "DELETE FROM current_orders",
            "CREATE OR REPLACE VIEW current_orders AS SELECT * FROM public.current_orders",
            "ALTER VIEW current_orders SET (security_barrier = false)",
            "CREATE TABLE mine (a integer)",
        ):
            with pytest.raises(sa.exc.ProgrammingError) as caught, connection.begin_nested():
                run_verbatim(connection, statement)
            assert caught.value.orig.sqlstate == NO_RIGHT, statement


def test_show_and_every_query_give_only_the_dealers_rows(owner, new_role, command, monkeypatch):
    monkeypatch.setenv("SPARENORMS_READER_PASSWORD", "x")
    role, url = new_role(), owner.url.render_as_string(hide_password=False)
    assert "rows of Юг" in command("create-reader", role, "--dealer", "юг", "--db", url)
    db = ("--db", owner.url.set(username=role, password="x").render_as_string(hide_password=False))
    assert {row["dealer"] for row in json.loads(command("show", "orders", "--format", "json", *db))} == {"Юг"}
    assert json.loads(command("show", "orders", "--dealer", "North", "--format", "json", *db)) == []
    for denied in (("orders", "--publication", "1"), ("network_demand",)):
        with pytest.raises(SparenormsError, match="permission denied"):
            command("show", *denied, *db)
    answered = set()
    for question in questions().values():
        values = {"dealer": "Юг", "part": "00417", "model": "any"}
        options = [word for name in question.required for word in (f"--{name}", values[name])]
        try:
            assert "North" not in command("query", question.name, *options, *db), question.name
            answered.add(question.name)
        except SparenormsError as error:
            assert "permission denied" in str(error) or "no model 'any'" in str(error)
    assert answered >= {"what_to_order", "order_summary", "purchase_plan", "surplus_stock", "who_needs_part"}


def test_other_spellings_are_the_dealers_and_the_networks_total_is_nobodys(owner, reader_for):
    north = reader_for("North")
    as_owner(
        owner,
        "UPDATE loads SET dealer = 'NOR TH' WHERE file = 'North/wrong.csv';"
        "UPDATE loads SET dealer = 'North+', dealer_key = 'north+' WHERE file = 'North/repairs.csv';"
        "INSERT INTO source_errors (dealer_key, dealer, error) VALUES ('network', 'Network', 'down')",
    )
    with reading(north) as connection:
        assert {row["dealer"] for row in read_view(connection, "loaded_files")} == {"North", "NOR TH"}
    with reading(reader_for("Network")) as connection:
        assert read_view(connection, "stock_summary") == []


@pytest.mark.parametrize("in_place", [True, False])
def test_it_stays_so_through_an_upgrade_that_adds_and_changes_views(owner, reader_for, monkeypatch, in_place):
    north, dealer, pieces = reader_for("North"), column("dealer", sa.Text, "D."), column("pieces", sa.Integer, "P.")
    stock = VIEWS["current_stock"]
    changes = {
        View("per_dealer", "New.", (dealer,), ("dealer",)): "SELECT dealer FROM current_dealers",
        View("in_all", "New.", (pieces,), ("pieces",)): "SELECT 1 AS pieces",
        replace(stock, columns=(*stock.columns, pieces)): install.view_query(stock.name, "postgresql").replace(
            "\nFROM", ", 1 AS pieces FROM"
        ),
    }
    if not in_place:
        changes[View("current_demand", "No longer by dealer.", (pieces,), ("pieces",))] = "SELECT 1 AS pieces"
    queries = {name: install.view_query(name, "postgresql") for name in VIEWS}
    for view, query in changes.items():
        monkeypatch.setitem(VIEWS, view.name, view)
        queries[view.name] = query
    monkeypatch.setattr(install, "view_query", lambda name, _: queries[name])
    with transaction(owner) as connection, replacing_views(connection):
        pass
    found = assert_sees_only("North", owner, north)
    assert (found["per_dealer"], found["current_stock"][0]["pieces"]) == ([{"dealer": "North"}], 1)


def test_an_upgrade_stops_if_default_rights_would_open_a_new_table_to_it(owner, reader_for):
    reader_for("North")
    as_owner(owner, "ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC")
    with pytest.raises(SparenormsError, match="new_sales"), transaction(owner) as connection:  # noqa: SIM117
        with replacing_views(connection):
            run_verbatim(connection, "CREATE TABLE new_sales (dealer text)")


def test_an_upgrade_goes_on_after_the_role_is_dropped(owner, reader_for):
    role = reader_for("North").url.username
    as_owner(owner, f'DROP OWNED BY "{role}"; DROP ROLE "{role}"')
    with transaction(owner) as connection:
        with replacing_views(connection):
            pass
        assert read_view(connection, "orders")


def test_a_role_can_be_narrowed_to_a_dealer_but_never_changes_hands(owner, new_role):
    role = new_role()
    create_reader(owner, role, "x")
    for dealer in ("North", "NORTH"):
        create_reader(owner, role, "x", dealer)
    for dealer in (None, "Юг"):
        with pytest.raises(SparenormsError, match="reads the rows of North"):
            create_reader(owner, role, "x", dealer)
    assert_sees_only("North", owner, open_database(owner.url.set(username=role, password="x")))


@pytest.mark.parametrize(
    ("before", "dealer", "message"),
    [
        ("SELECT 1", "Nroth", "no dealer 'Nroth'. Did you mean North"),
        ("SELECT 1", "", "no dealer ''"),
        ("GRANT SELECT ON current_stock TO PUBLIC", "North", "could also read current_stock"),
        ("GRANT SELECT (dealer) ON published_orders TO PUBLIC", "North", "could also read published_orders"),
        ("CREATE VIEW mine AS TABLE current_orders; GRANT SELECT ON mine TO PUBLIC", "North", "could also read mine"),
        ('CREATE SCHEMA "{role}"', "North", "already has a schema"),
    ],
)
def test_no_role_is_made_that_would_see_more_or_nothing(owner, new_role, before, dealer, message):
    role = new_role()
    as_owner(owner, before.format(role=role))
    with pytest.raises(SparenormsError, match=message):
        create_reader(owner, role, "x", dealer)
    with reading(owner) as connection:
        assert not connection.scalar(sa.text("SELECT count(*) FROM pg_roles WHERE rolname = :r"), {"r": role})


def test_a_role_that_a_superuser_made_does_not_block_the_owners_upgrade(new_postgres, postgres_admin):
    url, name = sa.make_url(new_postgres()), f"sparenorms_test_{uuid.uuid4().hex}"
    with postgres_admin.connect() as admin:
        admin.exec_driver_sql(f"CREATE ROLE {name} LOGIN PASSWORD 'x'; ALTER DATABASE {url.database} OWNER TO {name}")
        try:
            restore(RELEASES / "454d927", own := url.set(username=name, password="x"))
            owner = open_database(own)
            create_reader(open_database(url), f"{name}_north", "x", "North")
            as_owner(owner, f"DROP VIEW {name}_north.current_orders")
            with transaction(owner) as connection, replacing_views(connection):
                pass
            assert_sees_only("North", owner, open_database(own.set(username=f"{name}_north")))
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {url.database} WITH (FORCE)")
            admin.exec_driver_sql(f"DROP ROLE IF EXISTS {name}_north, {name}")
