"""The ``backtest`` command."""

from typing import Annotated, Any

import typer

from sparenorms.cli.options import AsOf, Config, DbOrDemo
from sparenorms.cli.output import Format, print_data, print_table, progress_bars, remark
from sparenorms.defaults import DEFAULT_DB

_ERRORS = ["method", "wape", "bias", "coverage", "forecasts", "expected", "actual", "interval_score"]
_STOCK = ["requests", "fill_rate", "stock_value"]
_COVERAGE = ["forecasts", "coverage", "below", "above"]

Rows = list[dict[str, Any]]


def register(app: typer.Typer) -> None:
    app.command()(backtest)


def backtest(
    years: Annotated[int, typer.Option(min=1, max=50, help="How many past years to forecast.")] = 3,
    months: Annotated[
        int | None,
        typer.Option(min=1, max=12, help="Months that each forecast covers: 12, or 6 or 3 for a log under two years."),
    ] = None,
    as_of: AsOf = None,
    config: Config = None,
    db: DbOrDemo = DEFAULT_DB,
    form: Annotated[Format, typer.Option("--format", help="How to print the summary.")] = Format.TABLE,
) -> None:
    """Forecast and set stock from past dates, and compare with what happened."""
    from pipeline.common.parallel import local_pool
    from pipeline.database.connection import open_database, reading
    from pipeline.database.query.reader import read_view
    from pipeline.job import backtest as stage
    from pipeline.job.configuration import remembered_settings_file
    from pipeline.settings import load_settings

    engine = open_database(db, create=False)
    settings = load_settings(remembered_settings_file(engine, config))
    with progress_bars() as progress, local_pool(settings.service.workers) as mapper:
        number = stage.backtest(engine, settings, years, as_of.date() if as_of else None, mapper, progress, months)
    with reading(engine) as connection:
        summary, coverage, stock = (
            read_view(connection, f"backtest_{name}", {"backtest_id": [str(number)]})
            for name in ("summary", "coverage", "stock")
        )
    replayed = {row["method"]: row for row in stock}
    methods = [replayed[row["method"]] | row for row in sorted(summary, key=lambda row: row["wape"] or 0)]
    if form is Format.TABLE:
        _print_tables(methods, coverage)
    else:
        columns = [*_ERRORS, *_STOCK, "equal_costs", "horizon_months", "notes"]
        print_data(columns, _cells(methods, columns), form)


def _cells(rows: Rows, columns: list[str]) -> list[list[Any]]:
    return [[row[name] for name in columns] for row in rows]


def _print_tables(methods: Rows, coverage: Rows) -> None:
    first = methods[0]
    dates = " to ".join(dict.fromkeys(str(first[name]) for name in ("first_as_of", "last_as_of")))
    print(f"Backtest {first['backtest_id']}: each part's {first['horizon_months']}-month demand, forecast from {dates}")
    print_table(_ERRORS, _cells(methods, _ERRORS))

    print("\nOutcomes inside the 90% interval of fleet, by the size of the forecast")
    for row in coverage:
        row["pieces"] = f"{row['size_from']} to {row['size_to']}" if row["size_to"] else f"{row['size_from']} or more"
    print_table(["pieces", *_COVERAGE], _cells(coverage, ["pieces", *_COVERAGE]))

    unit = " (in pieces, because no part has a price)" if first["equal_costs"] else ""
    print(f"\nPast requests, replayed against the stock that each method would have set{unit}")
    print_table(["method", *_STOCK], _cells(methods, ["method", *_STOCK]))
    print(flush=True)
    if first["notes"]:
        remark(first["notes"])
    remark(
        "fleet is the published forecast, and the others are rules of thumb. A wape of 0.20 means that the forecasts "
        "missed by 20 pieces for every 100 used. A bias of 0.10 means that their total was 10% too high. fill_rate is "
        "the share of requests met from the shelf. The view backtest_results has each forecast, and the next run or "
        "publish adds them to the report."
    )
