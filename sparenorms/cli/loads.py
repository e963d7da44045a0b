"""The ``withdraw`` command."""

from typing import Annotated

import typer

from sparenorms.cli.options import DEFAULT_DB, Db


def register(app: typer.Typer) -> None:
    app.command()(withdraw)


def withdraw(
    load: Annotated[str, typer.Argument(help="A load's number from `show loaded_files`, or its file's name.")],
    db: Db = DEFAULT_DB,
) -> None:
    """Take a wrong load back. Rows that another load also contains stay."""
    from pipeline import records
    from pipeline.database.engine import open_database
    from sparenorms.cli.terminal import printable

    engine = open_database(db, create=False)
    load_id = int(load) if load.isascii() and load.isdigit() and len(load) < 20 else records.find_load(engine, load)
    file = records.withdraw(engine, load_id)
    print(f"Withdrew load {load_id} ({printable(file)}). Run `sparenorms publish` to bring the norms up to date.")
