"""Where the tests look for what the repository does not hold."""

import os
import uuid
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("SPARENORMS_TEST_SHARED", ROOT.parent / "shared"))
POSTGRES = os.environ.get("SPARENORMS_TEST_POSTGRES", "postgresql+psycopg://postgres@127.0.0.1:5432/postgres")


def postgres_server():
    return sa.create_engine(POSTGRES, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)


@contextmanager
def postgres_database(server, template="template0"):
    """Give the URL of a new database, and drop it afterwards."""
    name = f"sparenorms_test_{uuid.uuid4().hex}"
    with server.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE {template}")
    try:
        yield server.url.set(database=name).render_as_string(hide_password=False)
    finally:
        with server.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
