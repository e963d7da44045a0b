"""Options that several commands share."""

import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DB = "sqlite:///sparenorms.db"
DEMO_FOLDER = Path("sparenorms-demo")


def _or_the_demos(context: typer.Context, url: str) -> str:
    """Let someone who has only run the demo look at its results without naming its database."""
    source, demo = context.get_parameter_source("db"), DEMO_FOLDER / "sparenorms.db"
    if source is None or source.name != "DEFAULT" or Path("sparenorms.db").exists() or not demo.is_file():
        return url
    print(f"Using the demo's simulated data in {demo}", file=sys.stderr)
    return f"sqlite:///{demo.as_posix()}"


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
