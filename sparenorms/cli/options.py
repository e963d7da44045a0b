"""Options that several commands share."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from sparenorms.defaults import DB_FILE, DEFAULT_DB

DEMO_FOLDER = Path("sparenorms-demo")


def database_in(folder: Path) -> str:
    return f"sqlite:///{(folder / DB_FILE).as_posix()}"


def database_to_view() -> str:
    """Return the database that is shown when none is named: the working folder's, or else the demo's."""
    return database_in(DEMO_FOLDER) if not DB_FILE.exists() and (DEMO_FOLDER / DB_FILE).is_file() else DEFAULT_DB


def _or_the_demos(context: typer.Context, url: str) -> str:
    """Let someone who has only run the demo look at its results without naming its database."""
    source = context.get_parameter_source("db")
    if source is None or source.name != "DEFAULT":
        return url
    if (found := database_to_view()) != DEFAULT_DB:
        print(f"Using the demo's simulated data in {DEMO_FOLDER / DB_FILE}", file=sys.stderr)
    return found


_DB_HELP = "SQLAlchemy URL of the database."
Db = Annotated[str, typer.Option("--db", envvar="SPARENORMS_DB", metavar="URL", help=_DB_HELP)]
DbOrDemo = Annotated[
    str, typer.Option("--db", envvar="SPARENORMS_DB", metavar="URL", help=_DB_HELP, callback=_or_the_demos)
]
Config = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="Settings. By default sparenorms.toml here or in the inbox."),
]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        "--as-of", formats=["%Y-%m-%d"], metavar="DATE", help="Hide all later records. By default the newest date."
    ),
]
