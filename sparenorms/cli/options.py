"""Options that several commands share."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_DB = "sqlite:///sparenorms.db"

Db = Annotated[str, typer.Option("--db", envvar="SPARENORMS_DB", metavar="URL", help="SQLAlchemy URL of the database.")]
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
