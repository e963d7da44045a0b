"""Commands for whoever looks after the service: status and create-reader."""

import os
import sys
from typing import Annotated

import typer

from pipeline.common.errors import SparenormsError
from sparenorms.cli.options import Db, DbOrDemo
from sparenorms.defaults import DEFAULT_DB

PASSWORD_VARIABLE = "SPARENORMS_READER_PASSWORD"


def register(app: typer.Typer) -> None:
    for command in (status, create_reader):
        app.command()(command)


def status(db: DbOrDemo = DEFAULT_DB) -> None:
    """Say what is published, what has been loaded, and which dealers are late."""
    from pipeline.database.connection import open_database, reading
    from sparenorms.cli.status import print_status

    with reading(open_database(db, create=False)) as connection:
        print_status(connection)


def create_reader(role: Annotated[str, typer.Argument(metavar="ROLE")], db: Db = DEFAULT_DB) -> None:
    """Create a PostgreSQL role that reads the views and nothing else.

    Its password comes from SPARENORMS_READER_PASSWORD, or else is asked for.
    """
    from pipeline.database import roles
    from pipeline.database.connection import open_database

    engine = open_database(db, create=db.startswith("postgres"))
    roles.check_reader(engine, role)
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None:
        if not sys.stdin.isatty():
            raise SparenormsError(f"There is no terminal to ask for the reader's password: set {PASSWORD_VARIABLE}")
        password = typer.prompt("The reader's password", hide_input=True, confirmation_prompt=True, err=True)
    roles.create_reader(engine, role, password)
    print(f"The role {role} can log in and read the views.")
