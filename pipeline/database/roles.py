"""A PostgreSQL role that reads the views, whole or for one dealer, and nothing else."""

from typing import Any

from psycopg import sql
from sqlalchemy import Connection, Engine, text

from pipeline.common.errors import SparenormsError
from pipeline.common.text import key_of
from pipeline.database.connection import reading, transaction
from pipeline.database.query.reader import suggestion
from pipeline.database.rights import Home, find_home, readable_outside
from pipeline.database.schema import metadata
from pipeline.database.views.by_dealer import create_dealer_schema, dealer_schemas
from pipeline.database.views.registry import VIEWS

_MARK = "Reads the views of sparenorms."
_LONGEST_NAME = 63
"""In bytes. PostgreSQL cuts longer names short without an error."""

_OWN_RIGHTS = text("SELECT quote_ident(rolname), rolsuper OR rolcreaterole FROM pg_roles WHERE rolname = current_user")
_EXISTING = text("SELECT coalesce(shobj_description(oid, 'pg_authid'), '') FROM pg_roles WHERE rolname = :role")
_HAS_SCHEMA = text("SELECT EXISTS (SELECT FROM pg_namespace WHERE nspname = :role)")
_DEALERS = text(
    "SELECT dealer FROM dealer_status UNION ALL SELECT dealer FROM current_stock_summary WHERE scope <> 'network'"
)
_MAY_CREATE = text("SELECT has_schema_privilege(:role, :schema, 'CREATE')")
_EXCESS = text("""
    SELECT 'use the table ' || name FROM unnest(CAST(:tables AS text[])) AS name
    WHERE has_table_privilege(:role, name, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE')
    UNION ALL
    SELECT 'write to the view ' || name FROM unnest(CAST(:views AS text[])) AS name
    WHERE has_table_privilege(:role, name, 'INSERT, UPDATE, DELETE')
""")


def check_reader(engine: Engine, role: str, dealer: str | None = None) -> str | None:
    """Refuse a request that no password could make good. Return the dealer's name as the database spells it."""
    if engine.dialect.name != "postgresql":
        raise SparenormsError("SQLite has no roles. Give managers the exported files, or use PostgreSQL")
    reserved = role in ("public", "none") or role.startswith("pg_")
    if reserved or not role.strip() or not role.isprintable() or len(role.encode()) > _LONGEST_NAME:
        raise SparenormsError(f"PostgreSQL does not allow '{role}' as the name of a role")
    with reading(engine) as connection:
        user, may_create = connection.execute(_OWN_RIGHTS).one()
        if not may_create:
            raise SparenormsError(
                f"The role {user} may not create roles. As an administrator, run ALTER ROLE {user} CREATEROLE; "
                f"ALTER ROLE {user} NOCREATEROLE takes the right back when the reader is made"
            )
        dealer = None if dealer is None else _stored_name(connection, dealer)
        _refuse_change_of_hands(connection, role, dealer)
    return dealer


def create_reader(engine: Engine, role: str, password: str, dealer: str | None = None) -> None:
    """Create the role. One that was made here before gets the new password and this database's views.

    The password is hashed before it is sent, so it reaches no server log. Nothing is done if the role would
    have more rights through ``PUBLIC``.

    Args:
        dealer: The dealer, or the warehouse, whose rows alone the role reads.
    """
    dealer = check_reader(engine, role, dealer)
    if not password:
        raise SparenormsError("The reader's password is empty")
    with transaction(engine) as connection:
        mark = connection.scalar(_EXISTING, {"role": role})
        if mark not in (None, _MARK):
            raise SparenormsError(f"The role {role} exists and is not a reader made by sparenorms: choose another name")
        home = find_home(connection)
        _grant(connection, role, password, home.schema, is_new=mark is None, is_dealers=dealer is not None)
        if dealer is not None:
            create_dealer_schema(connection, role, dealer)
        _refuse_excess(connection, role, home, is_dealers=dealer is not None)


def _stored_name(connection: Connection, dealer: str) -> str:
    names = {key_of(name): name for name in connection.scalars(_DEALERS)}
    if key_of(dealer) not in names:
        hint = suggestion(dealer, list(names.values())) or " `sparenorms status` lists those that have sent files"
        raise SparenormsError(f"The database has no dealer '{dealer}'.{hint}")
    return names[key_of(dealer)]


def _refuse_change_of_hands(connection: Connection, role: str, dealer: str | None) -> None:
    """A dealer knows the role's name, so a forgotten option must not give it other rows."""
    held = dealer_schemas(connection).get(role)
    if held is not None and key_of(held) != key_of(dealer or ""):
        raise SparenormsError(
            f"The role {role} reads the rows of {held}: give that dealer with --dealer to change its password, "
            "or choose another name"
        )
    if held is None and dealer is not None and connection.scalar(_HAS_SCHEMA, {"role": role}):
        raise SparenormsError(f"The database already has a schema {role}, which the role needs: choose another name")


def _refuse_excess(connection: Connection, role: str, home: Home, is_dealers: bool) -> None:
    names = {"role": role, "schema": home.schema, "tables": list(metadata.tables), "views": list(VIEWS)}
    if connection.scalar(_MAY_CREATE, names):
        raise SparenormsError(
            f"Nothing was done, because {role} could also create tables in the schema {home.schema}. Upgrades need "
            f"that right, so as an administrator run both: {home.let_owner_create}; {home.let_nobody_else_create}"
        )
    excess = list(connection.scalars(_EXCESS, names))
    if is_dealers:
        excess += [f"read {name}" for name in sorted(readable_outside(connection, role, own_schema=role))]
    if excess:
        raise SparenormsError(
            f"Nothing was done, because {role} could also {excess[0]}. Revoke that right from PUBLIC or from the role"
        )


def _grant(connection: Connection, role: str, password: str, schema: str, is_new: bool, is_dealers: bool) -> None:
    """A dealer's role has the views of its own schema instead of the public ones."""
    driver: Any = connection.connection.driver_connection
    views = sql.SQL("REVOKE ALL ON {} FROM {}" if is_dealers else "GRANT SELECT ON {} TO {}")
    statements = sql.SQL("""
        {verb} ROLE {role} LOGIN PASSWORD {secret};
        COMMENT ON ROLE {role} IS {mark};
        GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA {schema} TO {role};
        {views};
        ALTER ROLE {role} IN DATABASE {database} SET search_path = {path};
        ALTER ROLE {role} IN DATABASE {database} SET default_transaction_read_only = on
    """)
    driver.execute(
        statements.format(
            verb=sql.SQL("CREATE" if is_new else "ALTER"),
            role=sql.Identifier(role),
            secret=driver.pgconn.encrypt_password(password.encode(), role.encode(), b"scram-sha-256").decode(),
            mark=_MARK,
            database=sql.Identifier(driver.info.dbname),
            schema=sql.Identifier(schema),
            views=views.format(sql.SQL(", ").join(map(sql.Identifier, VIEWS)), sql.Identifier(role)),
            path=sql.SQL(", ").join(map(sql.Identifier, [role, schema] if is_dealers else [schema])),
        )
    )
