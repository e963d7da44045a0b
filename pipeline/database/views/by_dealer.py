"""One dealer's share of the views, on PostgreSQL.

A dealer's reader has a schema of its own, first on its search path, and no right to any view outside it. The schema
holds views with the public views' names and columns, so that the same queries work. Its comment names the dealer,
which is all that an upgrade needs to make the views again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from psycopg.sql import SQL, Composable, Identifier, Literal
from sqlalchemy import Connection, text

from pipeline.common.errors import SparenormsError
from pipeline.common.text import key_of
from pipeline.database.rights import find_home, readable_outside
from pipeline.database.schema import View
from pipeline.database.views.registry import VIEWS

SHARED = ("current_norms", "current_norms_by_age", "norm_changes", "norm_history", "publication_history")
"""The views without a dealer that every dealer may read. Totals are not, since they give away the others' share."""
_NOTES = ("note", "notes")
"""These are left empty in the shared views, since they can name dealers."""
_NAMING_A_DEALER = ("dealer", "from_dealer", "to_dealer")
"""A row belongs to the dealers in these columns."""
_SPELLINGS = ("dealer_totals", "loads", "inbox_files", "source_errors")
"""The tables that have each spelling of a dealer's name beside its key. SQL cannot compute the key."""

_MARK = "The views of sparenorms in {home}, with only the rows of the dealer "
_MARKED = text("""
    SELECT nspname, obj_description(oid, 'pg_namespace') FROM pg_namespace
    WHERE pg_get_userbyid(nspowner) = :owner AND starts_with(obj_description(oid, 'pg_namespace'), :mark)
""")
_READERS = text("""
    SELECT rolname FROM pg_namespace, aclexplode(nspacl) JOIN pg_roles AS r ON r.oid = grantee
    WHERE nspname = :schema AND privilege_type = 'USAGE' AND grantee <> nspowner
""")


def dealer_schemas(connection: Connection) -> dict[str, str]:
    """Return the dealer of each schema that was made for a reader."""
    home = find_home(connection)
    mark = _MARK.format(home=home.schema)
    marked = connection.execute(_MARKED, {"owner": home.owner, "mark": mark})
    return {schema: comment.removeprefix(mark) for schema, comment in marked}


def create_dealer_schema(connection: Connection, role: str, dealer: str) -> None:
    """Make the role's schema, which takes its name. It belongs to the tables' owner, who must be able to upgrade it."""
    home = find_home(connection)
    statements = SQL("""
        CREATE SCHEMA IF NOT EXISTS {role} AUTHORIZATION {owner};
        COMMENT ON SCHEMA {role} IS {mark};
        GRANT USAGE ON SCHEMA {role} TO {role};
        SET LOCAL ROLE {owner}
    """)
    mark = _MARK.format(home=home.schema) + dealer
    _run(connection, statements.format(role=Identifier(role), owner=Identifier(home.owner), mark=mark))
    _create_views(connection, role, dealer)
    _run(connection, SQL("RESET ROLE"))


@contextmanager
def replacing_dealer_views(connection: Connection, schemas: dict[str, str]) -> Iterator[None]:
    """Make these schemas' views again after the block, which must open nothing else to their readers."""
    readers = [(role, schema) for schema in schemas for role in _readers(connection, schema)]
    before = [readable_outside(connection, *reader) for reader in readers]
    yield
    for schema, dealer in schemas.items():
        _create_views(connection, schema, dealer)
    for (role, schema), known in zip(readers, before, strict=True):
        if opened := readable_outside(connection, role, schema) - known:
            raise SparenormsError(
                f"The database was left untouched, because after its upgrade the dealer's role {role} could read "
                f"{min(opened)}. Revoke what ALTER DEFAULT PRIVILEGES gives to PUBLIC or to that role"
            )


def drop_dealer_views(connection: Connection, schema: str, names: list[str]) -> None:
    _run(connection, SQL("DROP VIEW IF EXISTS {}").format(_listed([Identifier(schema, name) for name in names])))


def _create_views(connection: Connection, schema: str, dealer: str) -> None:
    """``security_barrier`` keeps a reader's own conditions, whose errors show values, away from the hidden rows."""
    shown = [view for view in VIEWS.values() if view.name in SHARED or _dealer_columns(view)]
    drop_dealer_views(connection, schema, [name for name in VIEWS if name not in {view.name for view in shown}])
    for view in shown:
        name, query = Identifier(schema, view.name), _query(view, dealer)
        _run(connection, SQL("CREATE OR REPLACE VIEW {} WITH (security_barrier) AS {}").format(name, query))
    views = _listed([Identifier(schema, view.name) for view in shown])
    for role in _readers(connection, schema):
        _run(connection, SQL("GRANT SELECT ON {} TO {}").format(views, Identifier(role)))


def _query(view: View, dealer: str) -> Composable:
    names, source = [column.name for column in view.columns], Identifier(view.name)
    if view.name in SHARED:
        columns = [SQL("NULL::text AS {}" if name in _NOTES else "{}").format(Identifier(name)) for name in names]
        return SQL("SELECT {} FROM {}").format(_listed(columns), source)
    own = SQL(" OR ").join(
        SQL("{} IN ({})").format(Identifier(column), _spellings(dealer)) for column in _dealer_columns(view)
    )
    not_a_total = SQL(" AND scope <> 'network'" if "scope" in names else "")  # a dealer may be called Network
    return SQL("SELECT * FROM {} WHERE ({}){}").format(source, own, not_a_total)


def _dealer_columns(view: View) -> list[str]:
    return [column.name for column in view.columns if column.name in _NAMING_A_DEALER]


def _spellings(dealer: str) -> Composable:
    """The name itself is among them, since the warehouse may have sent no file."""
    stored = SQL("SELECT dealer FROM {} WHERE dealer_key = {}")
    queries = [stored.format(Identifier(table), key_of(dealer)) for table in _SPELLINGS]
    return SQL(" UNION ").join([*queries, SQL("SELECT {}").format(Literal(dealer))])


def _readers(connection: Connection, schema: str) -> list[str]:
    return list(connection.scalars(_READERS, {"schema": schema}))


def _listed(parts: list[Any]) -> Composable:
    return SQL(", ").join(parts)


def _run(connection: Connection, statement: Composable) -> None:
    driver: Any = connection.connection.driver_connection
    driver.execute(statement)
