"""The ``backtest`` command."""

from typing import Annotated

import typer

from sparenorms.cli.options import AsOf, Config, DbOrDemo
from sparenorms.cli.output import Format, print_data, print_table, progress_bars, remark
from sparenorms.defaults import DEFAULT_DB

_COLUMNS = ["method", "wape", "bias", "coverage", "forecasts", "expected", "actual"]


def register(app: typer.Typer) -> None:
    app.command()(backtest)


def backtest(
    years: Annotated[int, typer.Option(min=1, max=50, help="How many past years to forecast.")] = 3,
    as_of: AsOf = None,
    config: Config = None,
    db: DbOrDemo = DEFAULT_DB,
    form: Annotated[Format, typer.Option("--format", help="How to print the summary.")] = Format.TABLE,
) -> None:
    """Forecast past years from the records before each, and compare with what happened."""
    from pipeline.common.parallel import local_pool
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import read_view
    from pipeline.job import backtest as stage
    from pipeline.job.configuration import remembered_settings_file
    from pipeline.settings import load_settings

    engine = open_database(db, create=False)
    settings = load_settings(remembered_settings_file(engine, config))
    with progress_bars() as progress, local_pool(settings.service.workers) as mapper:
        number = stage.backtest(engine, settings, years, as_of.date() if as_of else None, mapper, progress)
    with reading(engine) as connection:
        summary = read_view(connection, "backtest_summary", {"backtest_id": [str(number)]})
    rows = [[row[name] for name in _COLUMNS] for row in sorted(summary, key=lambda row: row["wape"] or 0)]
    if form is not Format.TABLE:
        print_data(_COLUMNS, rows, form)
        return
    print_table(_COLUMNS, rows)
    remark(
        f"Backtest {number}: yearly demand of each part, forecast from {summary[0]['first_as_of']} to "
        f"{summary[0]['last_as_of']}. A wape of 0.20 means that the forecasts missed by 20 pieces for "
        "every 100 used. A bias of +0.10 means that their total was 10% too high. Coverage is the share of outcomes "
        "inside the 90% interval. The view backtest_results has each forecast, and the next run or "
        "publish adds them to the report."
    )
