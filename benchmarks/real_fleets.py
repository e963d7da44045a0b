"""The backtest on ten public fleets, which are read in place. Every figure comes from the same default settings.

Errors are WAPE over yearly origins that end at the fleet's last day. The actual is the use by the machines in service
at the origin. "over rate" is the error over that of last year's rate per machine-year. The wagons' log
is too short for a yearly origin: their one forecast covers three months, and is left out of the overall figures.

Usage: python -m benchmarks.real_fleets DATA [FLEET ...] [--stock] [--against COMMIT]
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from scipy.stats import gmean

from benchmarks.against import CHECKOUT, Program, add_options, programs
from benchmarks.scores import LARGE, scores, show, wape


class Fleet(NamedTuple):
    folder: str
    last_day: str
    origins: int
    credit: str
    months: int = 12


FLEETS = {
    "buses": Fleet(
        "madison-buses", "1985-05-31", 6, "Harold Zurcher and John Rust (1987), from OpenSourceEconomics/zurcher-data"
    ),
    "lanl": Fleet(
        "fleets/lanl",
        "2005-08-31",
        6,
        "Los Alamos National Laboratory, LA-UR-05-7318, from Derek-Jones/ESEUR-code-data",
    ),
    "kitchener": Fleet(
        "fleets/kitchener", "2022-12-31", 12, "City of Kitchener, from js3lliott/water-main-break-prediction-KW"
    ),
    "excavators": Fleet(
        "fleets/excavators",
        "2011-10-18",
        9,
        "Hodkiewicz and Ho (2016), University of Western Australia, from usnistgov/nestor",
    ),
    "cylinders": Fleet("fleets/cylinders", "2000-12-31", 3, "Nelson and Doganaksoy (1989), from R's SMRD.data"),
    "titan": Fleet("fleets/titan", "2019-07-31", 4, "Ostrouchov and others (SC 2020), from olcf/TitanGPULife"),
    "transformers": Fleet("fleets/transformers", "2019-12-31", 20, "RTE, from relife; not stated whether real"),
    "alpine": Fleet(
        "fleets/alpine",
        "2023-12-21",
        4,
        "George, Hanley and Zimmer (2024), doi 10.13139/OLCF/2441482, from Ann-Geo/Disk-failures-in-HPC-2024",
    ),
    "toronto": Fleet(
        "fleets/toronto", "2019-12-31", 5, "Toronto Transit Commission, from Patrickdg/TTC-Delay-Analysis"
    ),
    "wagons": Fleet("fleets/wagons", "2023-02-28", 1, "PGK, DataWagon 2023, from animih/DataWagon_track2", months=3),
}

_BACKTEST = """
import sys, sparenorms, sparenorms.cli
inbox, db, last_day, origins, *flags = sys.argv[1:]
sparenorms.ingest(inbox, db=db, direct=True)
sys.argv[1:] = ["backtest", "--db", db, "--as-of", last_day, "--years", origins, *flags]
sparenorms.cli.main()
"""
_VIEWS = ("backtest_results", "backtest_stock")


def measure(data: Path, fleet: Fleet, versions: list[Program], stock: bool) -> dict[str, dict[str, pd.DataFrame]]:
    found = {}
    for program in versions:
        flags = ["--no-stock"] if program.name == CHECKOUT and not stock else []  # earlier commits lack the flag
        found[program.name] = program.views(
            _VIEWS, _BACKTEST, data / fleet.folder, fleet.last_day, fleet.origins, *flags
        )
    return found


def report(found: dict[str, dict[str, dict[str, pd.DataFrame]]]) -> None:
    """Print the figures of the views by fleet and program. The rules of thumb and the stock are the checkout's."""
    results = {(name, program): views["backtest_results"] for name in found for program, views in found[name].items()}
    points = pd.concat(results, names=["fleet", "program"])
    ours = points[points["method"] == "fleet"]
    by_fleet = ours.groupby(["fleet", "program"], sort=False)[["expected", "low", "high", "actual"]]
    table = by_fleet.apply(lambda own: pd.Series(scores(own)))
    if CHECKOUT in points.index.unique("program"):
        errors = _errors(points.xs(CHECKOUT, level="program"))
        show("WAPE of each method", errors.rename_axis(None))
        _show_stock({name: found[name][CHECKOUT]["backtest_stock"] for name in found}, errors.columns)
        table.insert(1, "over rate", table["WAPE"].div(errors["last_year_rate"], level="fleet"))
    show("The forecast", table.astype({f"forecasts {LARGE}+": int}))
    if yearly := [name for name in found if FLEETS[name].months == 12]:
        show("The fleets with yearly origins", _overall(ours.loc[yearly], table.loc[yearly]))


def _errors(points: pd.DataFrame) -> pd.DataFrame:
    methods = points.groupby(["fleet", "method"], sort=False)[["expected", "actual"]]
    return methods.apply(lambda own: wape(own["expected"], own["actual"])).unstack(sort=False)


def _show_stock(by_fleet: dict[str, pd.DataFrame], methods: pd.Index) -> None:
    stock = pd.concat({name: table.set_index("method") for name, table in by_fleet.items()})
    if stock.empty:
        return
    columns = stock[["fill_rate", "stock_value"]].astype(float).unstack(sort=False)
    show("Past requests replayed: fill rate", columns["fill_rate"].reindex(columns=methods))
    priced = ", ".join(stock.index[stock["equal_costs"] == 0].unique(0)) or "none"
    show(f"Mean stock, in pieces (fleets with prices: {priced})", columns["stock_value"].reindex(columns=methods))


def _overall(points: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each program."""
    large = points[points["expected"] >= LARGE]
    held = large["actual"].between(large["low"], large["high"]).groupby("program", sort=False)
    by_program = table.groupby("program", sort=False)
    overall = {
        f"forecasts {LARGE}+": held.size(),
        f"coverage {LARGE}+": held.mean(),
        "interval score, geometric mean": by_program["interval score"].agg(gmean),
    }
    if "over rate" in table:
        ratios = by_program["over rate"]
        overall |= {"over rate, geometric mean": ratios.agg(gmean), "over rate, worst": ratios.max()}
    return pd.DataFrame(overall)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds madison-buses and fleets")
    parser.add_argument("fleets", nargs="*", default=list(FLEETS), metavar="FLEET", help=", ".join(FLEETS))
    parser.add_argument("--origins", action="store_true", help="also print each origin's totals")
    parser.add_argument("--stock", action="store_true", help="also replay the stock, which takes five times as long")
    add_options(parser)
    options = parser.parse_args()
    for name in options.fleets:
        if name not in FLEETS:
            parser.error(f"no fleet is called {name}")
        if not (folder := options.data / FLEETS[name].folder).is_dir():
            parser.error(f"{folder} is not a folder")
    found = {}
    with programs(options) as versions:
        for name in options.fleets:
            found[name] = measure(options.data, FLEETS[name], versions, options.stock)
            if options.origins:
                points = next(iter(found[name].values()))["backtest_results"]
                totals = points.groupby(["as_of", "method"])[["expected", "actual"]].sum().unstack()
                show(name, totals["expected"].assign(actual=totals["actual", "fleet"]))
    report(found)
    print("Data by:", *(f"{name}: {FLEETS[name].credit}" for name in options.fleets), sep="\n  ")


if __name__ == "__main__":
    main()
