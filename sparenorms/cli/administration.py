"""Commands for whoever looks after the service: status, health and create-reader."""

import os
import sys
from datetime import timedelta
from typing import Annotated

import typer

from pipeline.common.errors import SparenormsError
from sparenorms.cli.options import Db, DbOrDemo
from sparenorms.cli.output import printable
from sparenorms.defaults import DEFAULT_DB

PASSWORD_VARIABLE = "SPARENORMS_READER_PASSWORD"
RUN_WITHIN_HOURS = 26
"""The default schedule is nightly. Two hours more allow for a longer run, and for the change of the clocks."""
LONGEST = 99_999
"""As good as no limit, and within what a date can hold."""
NEWS_WITHIN_DAYS = 45
"""As long as a dealer may be silent before counting as late."""


def register(app: typer.Typer) -> None:
    for command in (status, health, create_reader):
        app.command()(command)


def status(db: DbOrDemo = DEFAULT_DB) -> None:
    """Say what is published, what has been loaded, and which dealers are late."""
    from pipeline.database.connection import open_database, reading
    from sparenorms.cli.status import print_status

    with reading(open_database(db, create=False)) as connection:
        print_status(connection)


def health(
    db: Db = DEFAULT_DB,
    run_within: Annotated[
        float, typer.Option(min=0, max=LONGEST, metavar="HOURS", help="A run must have succeeded this recently.")
    ] = RUN_WITHIN_HOURS,
    news_within: Annotated[
        float, typer.Option(min=0, max=LONGEST, metavar="DAYS", help="The current publication may be this old.")
    ] = NEWS_WITHIN_DAYS,
) -> None:
    """For monitoring: exit with status 0 only if the last run succeeded and the publication is fresh."""
    from pipeline.database.connection import open_database
    from pipeline.job.health import ailments

    if found := ailments(open_database(db, create=False), timedelta(hours=run_within), timedelta(days=news_within)):
        print(printable(f"NOT OK: {'. '.join(found)}"))
        raise typer.Exit(1)
    print("OK: the last run succeeded, and the publication is fresh")


def create_reader(
    role: Annotated[str, typer.Argument(metavar="ROLE")],
    db: Db = DEFAULT_DB,
    dealer: Annotated[str | None, typer.Option("--dealer", help="Let it read only this dealer's rows.")] = None,
) -> None:
    """Create a PostgreSQL role that reads the views and nothing else.

    Its password comes from SPARENORMS_READER_PASSWORD, or else is asked for.
    """
    from pipeline.database import roles
    from pipeline.database.connection import open_database

    engine = open_database(db, create=db.startswith("postgres"))
    dealer = roles.check_reader(engine, role, dealer)
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None:
        if not sys.stdin.isatty():
            raise SparenormsError(f"There is no terminal to ask for the reader's password: set {PASSWORD_VARIABLE}")
        password = typer.prompt("The reader's password", hide_input=True, confirmation_prompt=True, err=True)
    roles.create_reader(engine, role, password, dealer)
    what = "the views" if dealer is None else f"the norms and the rows of {dealer}"
    print(printable(f"The role {role} can log in and read {what}."))
