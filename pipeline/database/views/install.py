"""Installing the views from ``sql/views``, with their descriptions and the rights that were granted on them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import Connection, CursorResult, text
from sqlalchemy.exc import ProgrammingError

from pipeline.database.revisions import SQL_FOLDER, stored_revision
from pipeline.database.schema import describe_column
from pipeline.database.views.namesakes import refuse_namesakes, remember_installed
from pipeline.database.views.registry import VIEWS

_GRANTS = text("""
    SELECT c.relname, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END, a.is_grantable
    FROM pg_class AS c
    LEFT JOIN aclexplode(c.relacl) AS a ON a.privilege_type = 'SELECT' AND a.grantee <> c.relowner
    WHERE c.relkind = 'v' AND c.relname = ANY(:names) AND pg_table_is_visible(c.oid)
""")


def view_query(name: str, dialect: str) -> str:
    """Return the SELECT statement behind a view."""
    own = SQL_FOLDER / "views" / f"{name}.{dialect}.sql"
    path = own if own.exists() else own.with_name(f"{name}.sql")
    return path.read_text(encoding="utf-8").strip().removesuffix(";")


def run_verbatim(connection: Connection, statement: str) -> CursorResult[tuple[object, ...]]:
    """Run SQL in which neither ``%`` nor ``:`` marks a parameter."""
    return connection.exec_driver_sql(statement, execution_options={"no_parameters": True})


@contextmanager
def replacing_views(connection: Connection) -> Iterator[None]:
    """Install this release's views after the block, which may change the tables under them."""
    refuse_namesakes(connection)
    with (_on_sqlite if connection.dialect.name == "sqlite" else _on_postgresql)(connection):
        yield
    remember_installed(connection)


@contextmanager
def _on_sqlite(connection: Connection) -> Iterator[None]:
    for name in VIEWS:
        run_verbatim(connection, f"DROP VIEW IF EXISTS {name}")
    yield
    _create(connection, "CREATE")


@contextmanager
def _on_postgresql(connection: Connection) -> Iterator[None]:
    from pipeline.database.views import by_dealer  # it imports the driver, which SQLite's users need not wait for

    grants = connection.execute(_GRANTS, {"names": list(VIEWS)}).all()
    schemas = by_dealer.dealer_schemas(connection) if stored_revision(connection) else {}
    with by_dealer.replacing_dealer_views(connection, schemas):
        yield
        try:
            with connection.begin_nested():  # Replacing in place spares the views that users built on ours.
                _create(connection, "CREATE OR REPLACE")
        except ProgrammingError:
            for schema in schemas:
                by_dealer.drop_dealer_views(connection, schema, list(VIEWS))
            run_verbatim(connection, f"DROP VIEW IF EXISTS {', '.join(VIEWS)}")
            _create(connection, "CREATE")
        _comment(connection)
        _grant_again(connection, [tuple(grant) for grant in grants])


def _create(connection: Connection, verb: str) -> None:
    for name in VIEWS:
        run_verbatim(connection, f"{verb} VIEW {name} AS\n{view_query(name, connection.dialect.name)}")


def _comment(connection: Connection) -> None:
    comments = {f"VIEW {view.name}": view.description for view in VIEWS.values()}
    for view in VIEWS.values():
        comments |= {f'COLUMN {view.name}."{column.name}"': describe_column(column) for column in view.columns}
    statements = (f"COMMENT ON {target} IS $text${words}$text$" for target, words in comments.items())
    run_verbatim(connection, ";\n".join(statements))


def _grant_again(connection: Connection, grants: list[tuple[str, str | None, bool | None]]) -> None:
    """Give each role the views that it had. One that had them all also gets the new ones."""
    earlier = {name for name, _, _ in grants}
    held: dict[tuple[str, bool], set[str]] = defaultdict(set)
    for name, role, may_pass_on in grants:
        if role:
            held[role, bool(may_pass_on)].add(name)
    for (role, may_pass_on), names in held.items():
        views = ", ".join(VIEWS if names == earlier else names)
        run_verbatim(connection, f"GRANT SELECT ON {views} TO {role}{' WITH GRANT OPTION' if may_pass_on else ''}")
