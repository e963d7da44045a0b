"""``sparenorms publications``: list, compare, restore, prune and reproduce."""

from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.common.errors import SparenormsError, TransientError
from sparenorms.cli.options import DbOrDemo
from sparenorms.cli.output import print_table, progress_bars, remark
from sparenorms.defaults import DEFAULT_DB

if TYPE_CHECKING:
    from pipeline.publication.compare import Difference

MOVERS = 15
"""Norms listed by `compare`, so that its output fits on one screen."""
NAMED_COLUMNS = 4
"""More changed columns than this are counted, not named."""
Number = Annotated[int, typer.Argument(help="A number from `sparenorms publications list`.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="List, compare, restore, prune and reproduce publications.", no_args_is_help=True)
    group.command("list")(list_all)
    for command in (compare, restore, prune, reproduce):
        group.command()(command)
    app.add_typer(group, name="publications")


def list_all(db: DbOrDemo = DEFAULT_DB) -> None:
    """List the stored publications."""
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import read_view

    with reading(open_database(db, create=False)) as connection:
        rows = read_view(connection, "publication_history")
    if not rows:
        remark("Nothing is published yet.")
        return
    header = ["publication_id", "is_current", "as_of", "created_at", "program_version", "loads"]
    print_table(header, [[row[name] for name in header] for row in rows])


def compare(earlier: Number, later: Number, db: DbOrDemo = DEFAULT_DB) -> None:
    """Show which results differ between two publications, and the norms that moved most."""
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import select_view
    from pipeline.publication import compare as comparing

    with reading(open_database(db, create=False)) as connection:
        moved = {"status": ["changed", "new", "dropped"]}
        norms = connection.execute(select_view(connection, "norm_changes", moved, later, earlier)).mappings().all()
        differences = comparing.compare(connection, earlier, later)
    if not differences:
        print(f"Publications {earlier} and {later} hold the same results.")
        return
    _print_differences(differences)
    if norms:
        largest = sorted(norms, key=lambda row: -abs((row["norm_now"] or 0) - (row["norm_before"] or 0)))[:MOVERS]
        print(f"\nRecommended norms that differ: {len(norms):,}. The largest moves, per 100 machines a year:")
        names = ["model", "part_no", "norm_before", "norm_now", "change_percent", "status", "name"]
        header = [*names[:2], f"in_{earlier}", f"in_{later}", *names[4:]]
        print_table(header, [[row[name] for name in names] for row in largest])


def restore(number: Number, db: DbOrDemo = DEFAULT_DB) -> None:
    """Make an earlier publication the current one, until records or settings change and a new one is made."""
    from pipeline import publication
    from pipeline.database.connection import open_database

    publication.restore(open_database(db, create=False), number)
    print(f"Publication {number} is now the current one. The next run with --out rewrites the exported files.")


def prune(
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="How many of the newest to keep.")],
    db: DbOrDemo = DEFAULT_DB,
) -> None:
    """Delete old publications for good. The current one is always kept, and no record is touched."""
    from pipeline import publication
    from pipeline.database.connection import open_database

    deleted = publication.prune(open_database(db, create=False), keep)
    print(f"Deleted publications: {', '.join(map(str, deleted)) or 'none'}.")


def reproduce(number: Number, db: DbOrDemo = DEFAULT_DB) -> None:
    """Compute a publication again from its recorded loads and settings, and check it. Stores nothing."""
    from pipeline.database.connection import open_database, reading
    from pipeline.job import publish as run
    from pipeline.publication import recorded_inputs
    from pipeline.publication.compare import compare_frames
    from pipeline.publication.provenance import why_it_may_differ

    engine = open_database(db, create=False)
    cause = why_it_may_differ(recorded_inputs(engine, number))
    try:
        with progress_bars() as progress:
            progress("Computing again", 0, 1)
            frames = run.reproduce(engine, number)
    except TransientError:
        raise
    except SparenormsError as error:
        raise SparenormsError(f"Publication {number} cannot be computed again: {error}. {cause}") from None
    with reading(engine) as connection:
        differences = compare_frames(connection, number, frames)
    if differences:
        _print_differences(differences)
        raise SparenormsError(f"Publication {number} was not reproduced. {cause}")
    print(f"Publication {number} is reproduced: all {sum(map(len, frames.values())):,} rows equal the stored ones.")


def _print_differences(differences: list["Difference"]) -> None:
    rows = [
        (d.view, d.added, d.dropped, d.changed, _some(d.columns), d.largest and 100 * d.largest) for d in differences
    ]
    header = ["view", "rows_added", "rows_dropped", "rows_changed", "changed_columns", "largest_change_percent"]
    print_table(header, rows)


def _some(names: tuple[str, ...]) -> str:
    if len(names) <= NAMED_COLUMNS:
        return ", ".join(names)
    return f"{', '.join(names[: NAMED_COLUMNS - 1])} and {len(names) - NAMED_COLUMNS + 1} more"
