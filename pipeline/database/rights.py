"""What a role may do on PostgreSQL, as the server's own catalogue has it."""

from dataclasses import dataclass

from sqlalchemy import Connection, text

from pipeline.common.errors import SparenormsError
from pipeline.database.address import describe

_HOME = text("""
    SELECT nspname, pg_get_userbyid(relowner), pg_has_role(relowner, 'USAGE'), has_schema_privilege(n.oid, 'CREATE'),
        format('GRANT CREATE ON SCHEMA %I TO %I', nspname, pg_get_userbyid(relowner)),
        format('REVOKE CREATE ON SCHEMA %I FROM PUBLIC', nspname)
    FROM pg_class AS c JOIN pg_namespace AS n ON relnamespace = n.oid
    WHERE c.oid = to_regclass('alembic_version')
""")
_READABLE = text("""
    SELECT c.oid::regclass::text
    FROM pg_class AS c JOIN pg_namespace AS n ON relnamespace = n.oid
    WHERE (relkind IN ('v', 'm') OR relkind IN ('r', 'p') AND nspname = :home)
        AND nspname NOT IN ('pg_catalog', 'information_schema', :own) AND relpersistence <> 't'
        AND NOT EXISTS (SELECT FROM pg_depend WHERE classid = c.tableoid AND objid = c.oid AND deptype = 'e')
        AND has_schema_privilege(:role, n.oid, 'USAGE') AND has_any_column_privilege(:role, c.oid, 'SELECT')
""")


@dataclass(frozen=True)
class Home:
    """The schema that holds our tables, and the role that owns them.

    Attributes:
        is_ours, may_create: Whether the present role has the owner's rights, and may create tables in the schema.
        let_owner_create, let_nobody_else_create: The statements with which an administrator does that.
    """

    schema: str
    owner: str
    is_ours: bool
    may_create: bool
    let_owner_create: str
    let_nobody_else_create: str


def find_home(connection: Connection) -> Home:
    """The database must have our tables."""
    return Home(*connection.execute(_HOME).one())


def require_right_to_upgrade(connection: Connection) -> None:
    home = find_home(connection)
    behind = f"Database {describe(connection.engine.url)} was written by an earlier release"
    if not home.is_ours:
        raise SparenormsError(
            f"{behind}, and only its owner, {home.owner}, can upgrade it. Any command under that role does so, "
            "such as `sparenorms status`. Until then, read it with the earlier release or in SQL"
        )
    if not home.may_create:
        raise SparenormsError(
            f"{behind}, and its upgrade must create tables and views. As an administrator, run {home.let_owner_create}"
        )


def readable_outside(connection: Connection, role: str, own_schema: str) -> set[str]:
    """Return what the role can read, outside ``own_schema``, of all that may hold our rows.

    That is any table beside ours, and any view at all, for it may be built on ours. Extensions' are left out.
    """
    return set(connection.scalars(_READABLE, {"role": role, "own": own_schema, "home": find_home(connection).schema}))
