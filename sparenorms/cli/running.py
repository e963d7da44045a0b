"""The commands that do the main job: demo, run, ingest and publish."""

import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sparenorms
from flows.runtime.environment import STARTING
from pipeline.common.errors import SparenormsError
from sparenorms.cli.options import DEMO_FOLDER, AsOf, Config, Db, database_in, database_to_view
from sparenorms.cli.output import progress_bars
from sparenorms.cli.summary import print_next_steps, print_summary
from sparenorms.defaults import DEFAULT_DB

if TYPE_CHECKING:
    from pipeline.job.outcome import Outcome

DEFAULT_OUT = Path("sparenorms-results")
DEMO_SEED = 1

Inbox = Annotated[Path, typer.Argument(metavar="INBOX", help="Folder of tables, with a sub-folder for each dealer.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the CSV files, workbook and report.")]
Direct = Annotated[bool, typer.Option("--direct", help="Run the same stages without Prefect, which starts slowly.")]
Strict = Annotated[
    bool,
    typer.Option("--strict", help="Exit with status 1 if any row, file or part was left out."),
]
Dask = Annotated[
    str | None, typer.Option("--dask", metavar="ADDRESS", help="Dask scheduler that takes the batches of parts.")
]


def register(app: typer.Typer) -> None:
    for command in (demo, run, ingest, publish):
        app.command()(command)


def demo(
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another network.")] = DEMO_SEED,
    db: Annotated[
        str | None,
        typer.Option("--db", envvar="SPARENORMS_DB", metavar="URL", help="By default a database of the demo's own."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default sparenorms-demo/results.")] = None,
    direct: Direct = False,
) -> None:
    """Simulate a dealer network, run everything, and say where the results are."""
    from pipeline.settings import FILE_NAME
    from pipeline.simulation.demo import demo_scenario, write_demo

    folder = DEMO_FOLDER if seed == DEMO_SEED else DEMO_FOLDER / f"seed-{seed}"  # two networks must not mix
    inbox = folder / "inbox"
    if db:
        _refuse_real_records(db, demo_scenario(seed).dealer_names())
    try:
        write_demo(inbox, seed)
    except OSError as error:
        raise SparenormsError(f"{inbox}: {error.strerror}") from None
    db = db or database_in(folder)
    options = {"out": out or folder / "results", "config": inbox / FILE_NAME, "direct": direct}
    _do(sparenorms.run, inbox, db=db, alerts=False, **options)
    found_without_option = os.environ.get("SPARENORMS_DB") or database_to_view()
    print_next_steps(inbox, None if db == found_without_option else db)


def run(
    inbox: Inbox,
    db: Db = DEFAULT_DB,
    as_of: AsOf = None,
    out: Out = DEFAULT_OUT,
    config: Config = None,
    direct: Direct = False,
    strict: Strict = False,
    dask: Dask = None,
) -> None:
    """Load the dealers' files, fit lives, and publish norms, forecasts and stock."""
    outcome = _do(sparenorms.run, inbox, db=db, as_of=as_of, out=out, config=config, direct=direct, dask=dask)
    _be_strict(outcome, strict)


def ingest(
    inbox: Inbox, db: Db = DEFAULT_DB, config: Config = None, direct: Direct = False, strict: Strict = False
) -> None:
    """Load the dealers' files: the first half of run."""
    _be_strict(_do(sparenorms.ingest, inbox, db=db, config=config, direct=direct), strict)


def publish(
    db: Db = DEFAULT_DB,
    as_of: AsOf = None,
    out: Out = DEFAULT_OUT,
    config: Config = None,
    direct: Direct = False,
    strict: Strict = False,
    dask: Dask = None,
) -> None:
    """Fit lives and publish from the records already loaded: the second half of run."""
    _be_strict(_do(sparenorms.publish, db=db, as_of=as_of, out=out, config=config, direct=direct, dask=dask), strict)


def _do(job: Callable[..., "Outcome"], *inbox: Path, db: str, alerts: bool = True, **options: Any) -> "Outcome":
    from pipeline.job.alerts import alerting

    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # so that scratch files are removed
    with progress_bars() as draw:

        def progress(stage: str, done: int, total: int) -> None:
            draw(f"{stage} (--direct skips this)" if stage == STARTING else stage, done, total)

        def work() -> "Outcome":
            return job(*inbox, db=db, progress=progress, **options)

        outcome = alerting(db, work) if alerts else work()
    print_summary(outcome)
    return outcome


def _refuse_real_records(db: str, demo_dealers: tuple[str, ...]) -> None:
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import read_view

    with reading(open_database(db)) as connection:
        if any(row["dealer"] not in demo_dealers for row in read_view(connection, "dealer_status")):
            raise SparenormsError(
                "That database holds other records, which the demo's simulated ones must not join: "
                "leave out --db, and unset SPARENORMS_DB"
            )


def _be_strict(outcome: "Outcome", strict: bool) -> None:
    if strict and outcome.faults:
        raise SparenormsError(f"--strict: {', '.join(outcome.faults)}")
