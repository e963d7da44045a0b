"""The ``backtest`` command."""

from typing import Annotated, Any

import typer

from sparenorms.cli.options import AsOf, Config, DbOrDemo
from sparenorms.cli.output import Format, print_data, print_table, progress_bars, remark
from sparenorms.defaults import DEFAULT_DB

_ERRORS = ["method", "wape", "bias", "coverage", "forecasts", "expected", "actual", "interval_score"]
_STOCK = ["requests", "fill_rate", "stock_value"]
_SAVINGS = ["rule", "rule_fill_rate", "rule_shelf_value", "saving"]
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
    stock: Annotated[
        bool, typer.Option(help="Also follow the stock levels, which takes several times as long.")
    ] = True,
    reset_months: Annotated[
        int | None,
        typer.Option(min=1, max=12, help="Set the levels anew every so many months: 3, or 1 where a run is quick."),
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
        day = as_of.date() if as_of else None
        number = stage.backtest(engine, settings, years, day, mapper, progress, months, stock, reset_months)
    with reading(engine) as connection:
        summary, coverage, replays, savings = (
            read_view(connection, f"backtest_{name}", {"backtest_id": [str(number)]})
            for name in ("summary", "coverage", "stock", "savings")
        )
    replayed = {row["method"]: row for row in replays}
    methods = [replayed.get(row["method"], {}) | row for row in sorted(summary, key=lambda row: row["wape"] or 0)]
    if form is Format.TABLE:
        _print_forecasts(methods, coverage)
        if savings:
            _print_stock(methods, savings)
    else:
        columns = [*_ERRORS, *_STOCK, "equal_costs", "horizon_months", "notes"]
        print_data(columns, _cells(methods, columns), form)


def _cells(rows: Rows, columns: list[str]) -> list[list[Any]]:
    return [[row.get(name) for name in columns] for row in rows]


def _print_forecasts(methods: Rows, coverage: Rows) -> None:
    first = methods[0]
    dates = " to ".join(dict.fromkeys(str(first[name]) for name in ("first_as_of", "last_as_of")))
    print(f"Backtest {first['backtest_id']}: each part's {first['horizon_months']}-month demand, forecast from {dates}")
    print_table(_ERRORS, _cells(methods, _ERRORS))

    print("\nOutcomes inside the 90% interval of fleet, by the size of the forecast")
    for row in coverage:
        row["pieces"] = f"{row['size_from']} to {row['size_to']}" if row["size_to"] else f"{row['size_from']} or more"
    print_table(["pieces", *_COVERAGE], _cells(coverage, ["pieces", *_COVERAGE]))
    print(flush=True)
    if first["notes"]:
        remark(first["notes"])
    remark(
        "fleet is the published forecast, and the others are rules of thumb. A wape of 0.20 means that the forecasts "
        "missed by 20 pieces for every 100 used. A bias of 0.10 means that their total was 10% too high. The view "
        "backtest_results has each forecast, and the next run or publish adds the backtest to the report."
    )


def _print_stock(methods: Rows, savings: Rows) -> None:
    ours = savings[0]
    months = "month" if ours["reset_months"] == 1 else f"{ours['reset_months']} months"
    unit = " (in pieces, because no part has a price)" if ours["equal_costs"] else ""
    print(f"\nThe stock on the shelf and on order, had each forecast set the levels for your targets{unit}")
    print_table(["method", *_STOCK], _cells(methods, ["method", *_STOCK]))

    published = f" ({ours['published_fill_rate']:.1%} was published)" if ours["published_fill_rate"] is not None else ""
    print(
        f"\nOur levels, set anew every {months}, met {ours['fill_rate']:.1%} of the "
        f"requests{published}, with {ours['shelf_value']:,.0f} on the shelf."
    )
    print("What planners' rules needed for that, looking back on 12 or 36 months")
    print_table(_SAVINGS, _cells(sorted(savings, key=lambda row: row["rule_shelf_value"]), _SAVINGS))
    print(f"\n{ours['verdict']}")
