from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pipeline.database import migrate
from pipeline.database.connection import open_database, reading, transaction
from pipeline.database.revisions import SQL_FOLDER
from pipeline.database.schema import metadata
from pipeline.database.tables import PUBLISHED
from pipeline.database.views import install as view_setup
from pipeline.database.views.dictionary import data_dictionary
from pipeline.database.views.registry import VIEWS


def test_migrations_build_the_declared_tables(db):
    with reading(open_database(db)) as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        inspector = sa.inspect(connection)
        for table in metadata.tables.values():
            assert inspector.get_pk_constraint(table.name)["constrained_columns"] == table.primary_key.columns.keys()
            checks = {str(check.name) for check in table.constraints if isinstance(check, sa.CheckConstraint)}
            assert {check["name"] for check in inspector.get_check_constraints(table.name)} == checks


def test_views_have_their_declared_columns(db):
    with reading(open_database(db)) as connection:
        assert set(sa.inspect(connection).get_view_names()) == set(VIEWS)
        for view in VIEWS.values():
            names = list(connection.exec_driver_sql(f"SELECT * FROM {view.name}").keys())
            assert names == [column.name for column in view.columns]
            assert set(view.order_by) <= set(names)
    assert {path.name.partition(".")[0] for path in (SQL_FOLDER / "views").glob("*.sql")} == set(VIEWS)


def test_postgresql_knows_the_type_and_meaning_of_every_view_column(new_postgres):
    with reading(open_database(new_postgres())) as connection:
        inspector = sa.inspect(connection)
        for view in VIEWS.values():
            assert inspector.get_table_comment(view.name)["text"] == view.description != ""
            for found, declared in zip(inspector.get_columns(view.name), view.columns, strict=True):
                assert found["type"].python_type == declared.type.python_type, (view.name, declared.name)
                assert declared.info["description"]
                assert found["comment"].startswith(declared.info["description"])
                assert declared.info["unit"] in found["comment"]


def test_the_data_dictionary_is_current():
    assert (Path(__file__).parents[3] / "docs" / "views.md").read_text(encoding="utf-8") == data_dictionary()


def test_every_result_table_is_guarded_against_updates(db):
    listings = {
        "sqlite": "SELECT tbl_name FROM sqlite_master WHERE type = 'trigger'",
        "postgresql": "SELECT event_object_table FROM information_schema.triggers",
    }
    with reading(open_database(db)) as connection:
        guarded = set(connection.exec_driver_sql(listings[connection.dialect.name]).scalars())
    assert guarded >= {"publications", "publication_loads", *(table.name for table in PUBLISHED.values())}


def test_an_older_database_is_upgraded_with_its_records(db):
    plain = sa.create_engine(db, poolclass=sa.NullPool)
    with plain.begin() as connection:
        migrate.migrate_tables(connection, "0001")
        connection.exec_driver_sql("INSERT INTO names (name_id, name) VALUES (0, 'kept')")
    with reading(open_database(db, create=False)) as connection:
        assert connection.exec_driver_sql("SELECT name FROM names").scalar_one() == "kept"
        assert connection.exec_driver_sql("SELECT count(*) FROM current_norms").scalar_one() == 0


def test_a_failed_migration_leaves_nothing_behind(db, monkeypatch):
    monkeypatch.setattr(view_setup, "view_query", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        open_database(db)
    assert sa.inspect(sa.create_engine(db, poolclass=sa.NullPool)).get_table_names() == []


def test_installing_views_again_spares_the_views_that_users_built_on_them(db):
    with transaction(open_database(db)) as connection:
        connection.exec_driver_sql("CREATE VIEW ours AS SELECT part_no FROM current_norms")
        with view_setup.replacing_views(connection):
            pass
        assert connection.exec_driver_sql("SELECT count(*) FROM ours").scalar_one() == 0
