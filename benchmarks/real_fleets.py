"""The backtest on seven public fleets, which are read in place. Every figure comes from the same default settings.

Errors are WAPE over yearly origins that end at the fleet's last day. The actual is the use by the machines in service
at the origin. "over rate" is the error over that of last year's rate per machine-year.

Usage: python -m benchmarks.real_fleets DATA [FLEET ...] [--against COMMIT]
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
}

_BACKTEST = """
import sys, sparenorms, sparenorms.cli
inbox, db, last_day, origins = sys.argv[1:]
sparenorms.ingest(inbox, db=db, direct=True)
sys.argv[1:] = ["backtest", "--db", db, "--as-of", last_day, "--years", origins]
sparenorms.cli.main()
"""
_VIEWS = ("backtest_results", "backtest_stock")


def measure(data: Path, fleet: Fleet, versions: list[Program]) -> dict[str, dict[str, pd.DataFrame]]:
    return {
        program.name: program.views(_VIEWS, _BACKTEST, data / fleet.folder, fleet.last_day, fleet.origins)
        for program in versions
    }


def report(found: dict[str, dict[str, dict[str, pd.DataFrame]]]) -> None:
    """Print the figures of the views by fleet and program. The rules of thumb and the stock are the checkout's."""
    results = {(name, program): views["backtest_results"] for name in found for program, views in found[name].items()}
    points = pd.concat(results, names=["fleet", "program"])
    ours = points[points["method"] == "fleet"].groupby(["fleet", "program"], sort=False)
    table = ours[["expected", "low", "high", "actual"]].apply(lambda own: pd.Series(scores(own)))
    large = points[(points["method"] == "fleet") & (points["expected"] >= LARGE)]
    held = large["actual"].between(large["low"], large["high"]).groupby("program", sort=False)
    by_program = table.groupby("program", sort=False)
    overall = {
        f"forecasts {LARGE}+": held.size(),
        f"coverage {LARGE}+": held.mean(),
        "interval score, geometric mean": by_program["interval score"].agg(gmean),
    }
    if CHECKOUT in by_program.groups:
        methods = points.xs(CHECKOUT, level="program").groupby(["fleet", "method"], sort=False)
        errors = (
            methods[["expected", "actual"]].apply(lambda own: wape(own["expected"], own["actual"])).unstack(sort=False)
        )
        show("WAPE of each method", errors.rename_axis(None))
        stock = pd.concat({name: found[name][CHECKOUT]["backtest_stock"].set_index("method") for name in found})
        columns = stock[["fill_rate", "stock_value"]].astype(float).unstack(sort=False)
        show("Past requests replayed: fill rate", columns["fill_rate"][errors.columns])
        priced = ", ".join(stock.index[stock["equal_costs"] == 0].unique(0)) or "none"
        show(f"Mean stock, in pieces (fleets with prices: {priced})", columns["stock_value"][errors.columns])
        table.insert(1, "over rate", table["WAPE"].div(errors["last_year_rate"], level="fleet"))
        ratios = table["over rate"].groupby("program", sort=False)
        overall |= {"over rate, geometric mean": ratios.agg(gmean), "over rate, worst": ratios.max()}
    show("The forecast", table.astype({f"forecasts {LARGE}+": int}))
    show("All fleets", pd.DataFrame(overall))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds madison-buses and fleets")
    parser.add_argument("fleets", nargs="*", default=list(FLEETS), metavar="FLEET", help=", ".join(FLEETS))
    parser.add_argument("--origins", action="store_true", help="also print each origin's totals")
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
            found[name] = measure(options.data, FLEETS[name], versions)
            if options.origins:
                points = next(iter(found[name].values()))["backtest_results"]
                totals = points.groupby(["as_of", "method"])[["expected", "actual"]].sum().unstack()
                show(name, totals["expected"].assign(actual=totals["actual", "fleet"]))
    report(found)
    print("Data by:", *(f"{name}: {FLEETS[name].credit}" for name in options.fleets), sep="\n  ")


if __name__ == "__main__":
    main()
