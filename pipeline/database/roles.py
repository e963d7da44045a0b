"""A PostgreSQL role for managers, which reads the views and nothing else."""

from typing import Any

from psycopg import sql
from sqlalchemy import Connection, Engine, text

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading, transaction
from pipeline.database.schema import metadata
from pipeline.database.views.registry import VIEWS

_MARK = "Reads the views of sparenorms."
_LONGEST_NAME = 63
"""In bytes. PostgreSQL cuts longer names short without an error."""

_OWN_RIGHTS = text("SELECT quote_ident(rolname), rolsuper OR rolcreaterole FROM pg_roles WHERE rolname = current_user")
_EXISTING = text("SELECT coalesce(shobj_description(oid, 'pg_authid'), '') FROM pg_roles WHERE rolname = :role")
_SCHEMA = text(
    "SELECT nspname FROM pg_namespace AS n JOIN pg_class AS c ON relnamespace = n.oid "
    "WHERE c.oid = 'publications'::regclass"
)
_EXCESS = text("""
    SELECT 'use the table ' || name FROM unnest(CAST(:tables AS text[])) AS name
    WHERE has_table_privilege(:role, name, 'SELECT, INSERT, UPDATE, DELETE, TRUNCATE')
    UNION ALL
    SELECT 'write to the view ' || name FROM unnest(CAST(:views AS text[])) AS name
    WHERE has_table_privilege(:role, name, 'INSERT, UPDATE, DELETE')
    UNION ALL
    SELECT 'create tables in the schema ' || :schema WHERE has_schema_privilege(:role, :schema, 'CREATE')
""")


def check_reader(engine: Engine, role: str) -> None:
    """Refuse a request that no password could make good."""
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


def create_reader(engine: Engine, role: str, password: str) -> None:
    """Create the role. One that was made here before gets the new password and this database's views.

    The password is hashed before it is sent, so it reaches no server log. Nothing is done if the role would
    have more rights through ``PUBLIC``.
    """
    check_reader(engine, role)
    if not password:
        raise SparenormsError("The reader's password is empty")
    with transaction(engine) as connection:
        mark = connection.scalar(_EXISTING, {"role": role})
        if mark not in (None, _MARK):
            raise SparenormsError(f"The role {role} exists and is not a reader made by sparenorms: choose another name")
        schema = connection.scalar(_SCHEMA)
        _grant(connection, role, password, schema, is_new=mark is None)
        names = {"role": role, "schema": schema, "tables": list(metadata.tables), "views": list(VIEWS)}
        if excess := connection.scalar(_EXCESS, names):
            raise SparenormsError(
                f"Nothing was done, because {role} could also {excess}. Revoke that right from PUBLIC or from the role"
            )


def _grant(connection: Connection, role: str, password: str, schema: str, is_new: bool) -> None:
    driver: Any = connection.connection.driver_connection
    statements = sql.SQL("""
        {verb} ROLE {role} LOGIN PASSWORD {secret};
        COMMENT ON ROLE {role} IS {mark};
        GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA {schema} TO {role};
        GRANT SELECT ON {views} TO {role};
        ALTER ROLE {role} IN DATABASE {database} SET search_path = {schema};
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
            views=sql.SQL(", ").join(map(sql.Identifier, VIEWS)),
        )
    )
