"""Accuracy of next year's network demand on simulated fleets, beside history methods and the floor.

The floor is the error of a forecast that knows the truth up to the as-of date. "signals" is the share of parts that
raise one, and the case "doubled" shows how soon a doubled hazard does.

Usage: python -m benchmarks.forecast [CASE ...] [--seeds N] [--first-seed N] [--jobs N] [--against COMMIT]
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import IMAPA, TSB, CrostonSBA

from benchmarks.against import Program, add_options, programs
from benchmarks.scores import scores, show, wape
from pipeline.job.backtest.rivals import LogBuilder, rival_forecasts
from pipeline.simulation import TROUBLES, Change, Network, Scenario, simulate, write_inbox

_PLAIN = Scenario(machines=500, parts=100)
CASES = {
    "complete": Scenario(),
    "small": Scenario(machines=60),
    "no-positions": Scenario(hide_positions=True),
    "three-years": Scenario(log_years=3),
    "plain": _PLAIN,
    **{name: replace(_PLAIN, **options) for name, options in TROUBLES.items()},
    "plans-table": replace(_PLAIN, **TROUBLES["turnover"] | {"plans": "table", "plan_retirements": True}),
    "all-bare-log": replace(_PLAIN, **TROUBLES["all"], hide_positions=True, log_years=4, reading_months=None),
    "long-tail": Scenario(models=4, parts=400, shared_share=1, tail_share=1),
    "doubled": replace(_PLAIN, seasonality=0),
}
HISTORY_METHODS = {"Croston-SBA": CrostonSBA(), "TSB": TSB(alpha_d=0.2, alpha_p=0.2), "IMAPA": IMAPA()}
_DOUBLED_MONTHS, _DOUBLED_EACH = (1, 2, 3, 6, 12), 4
"""In the case "doubled", the hazard of four parts doubled each of these numbers of months ago."""
_FLOOR_DRAWS = 50

_RUN = "import sys, sparenorms; sparenorms.run(sys.argv[1], db=sys.argv[2], as_of=sys.argv[3], direct=True)"
_VIEWS = ("current_network_demand", "current_signals")


def history_forecasts(repairs: pd.DataFrame, keys: list[str], as_of: date) -> pd.DataFrame:
    """Forecast each series' next 12 months from its monthly pieces."""
    month = repairs["failed_on"].dt.to_period("M")
    months = pd.period_range(month.min(), pd.Period(as_of, "M"))
    pieces = repairs.assign(quantity=repairs.get("quantity", 1)).groupby([*keys, month], observed=True)["quantity"]
    counts = pieces.sum().unstack().reindex(columns=months).fillna(0)
    forecasts = {
        name: [method.forecast(series, 12)["mean"].sum() for series in counts.to_numpy(float)]
        for name, method in HISTORY_METHODS.items()
    }
    return pd.DataFrame(forecasts, index=counts.index).assign(**{"last year": counts.iloc[:, -12:].sum(axis=1)})


def rivals(network: Network) -> pd.DataFrame:
    """Return each part's forecast by statsforecast's methods and by the backtest's rules of thumb."""
    repairs, parts = network.repairs, network.demand().index
    visits = repairs.assign(machine=repairs["machine_id"].cat.codes, quantity=repairs.get("quantity", 1))
    builder = LogBuilder(network.machines, parts)
    builder.add(visits)
    rules = {name: each.sum() for name, each in rival_forecasts(builder.build(), network.truth.as_of).items()}
    smoothed = history_forecasts(repairs.astype({"part_no": str}), ["part_no"], network.scenario.as_of)
    return pd.DataFrame(rules, index=parts).join(smoothed[list(HISTORY_METHODS)]).fillna(0)


def with_doubled_parts(scenario: Scenario) -> tuple[Scenario, pd.Series]:
    """Return the scenario, and by part number how many months ago the hazard doubled."""
    parts, months = list(scenario.part_specs()), np.repeat(_DOUBLED_MONTHS, _DOUBLED_EACH)
    for number, ago in enumerate(months):
        start = (pd.Timestamp(scenario.as_of) + pd.Timedelta(days=1) - pd.DateOffset(months=int(ago))).date()
        parts[number] = replace(parts[number], changes=(Change("step", 2, start),))
    return replace(scenario, parts=tuple(parts)), pd.Series(months, [part.part_no for part in parts[: len(months)]])


def measure(case: str, versions: list[Program], seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a row for each program and part, with the forecast and the truth; and the rivals' forecasts."""
    scenario, doubled = replace(CASES[case], seed=seed), pd.Series(dtype=float)
    if case == "doubled":
        scenario, doubled = with_doubled_parts(scenario)
    network = simulate(scenario)
    truth = pd.DataFrame({"actual": network.demand(), "floor": network.true_forecast(_FLOOR_DRAWS)})
    truth = truth.assign(seed=seed, doubled=doubled, never_failed=~truth.index.isin(network.repairs["part_no"]))
    tables = []
    with tempfile.TemporaryDirectory() as folder:
        write_inbox(network, inbox := Path(folder))
        (inbox / "sparenorms.toml").write_text("[service]\nworkers = 1\n")  # --jobs fills the cores
        for program in versions:
            views = program.views(_VIEWS, _RUN, inbox, scenario.as_of)
            forecast = views["current_network_demand"].set_index("part_no")[["expected", "low", "high"]]
            table = truth.join(forecast.astype(float).reindex(truth.index).fillna(0)).assign(program=program.name)
            signals = views.get("current_signals")
            table["signal"] = np.nan if signals is None else table.index.isin(signals["part_no"]) * 1.0
            table["rise"] = np.nan if signals is None else table.index.isin(signals.query("ratio > 1")["part_no"]) * 1.0
            tables.append(table)
    return pd.concat(tables), rivals(network).assign(seed=seed, actual=truth["actual"])


def rival_errors(history: pd.DataFrame) -> pd.Series:
    return history.drop(columns=["seed", "actual"]).apply(wape, actual=history["actual"])


def summary(table: pd.DataFrame, history: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each program."""
    best, rows = rival_errors(history).min(), {}
    for program, own in table.groupby("program", sort=False):
        found = scores(own)
        rows[program] = {
            "WAPE": found["WAPE"],
            "floor": wape(own["floor"], own["actual"]),
            "best history": best,
            "over history": found["WAPE"] / best,
            **{name: found[name] for name in ("bias", "coverage", "interval score")},
            "signals": own["signal"].mean(),
        }
    found = pd.DataFrame(rows).T
    return found.assign(**{"over earlier": found["WAPE"] / found["WAPE"].iloc[-1]}) if len(found) > 1 else found


def details(case: str, table: pd.DataFrame, history: pd.DataFrame) -> None:
    seeds = {seed: summary(own, history[history["seed"] == seed]) for seed, own in table.groupby("seed")}
    show(f"{case}, by seed", pd.concat(seeds))
    if case == "long-tail":
        unfailed = table[table["never_failed"]].groupby("program", sort=False)
        show("Parts that had never failed", unfailed[["never_failed", "expected", "floor", "actual"]].sum())
    if case == "doubled":
        months = table["doubled"].map("{:02.0f} months".format).where(table["doubled"].notna(), "unchanged")
        show("Share of parts that signal a rise", table["rise"].groupby([table["program"], months]).mean().unstack())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=3, help="how many fleets of each case")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many seeds to run at once")
    add_options(parser)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no case is called {', '.join(sorted(unknown))}")
    seeds, results, errors = range(options.first_seed, options.first_seed + options.seeds), {}, {}
    with programs(options) as versions, ThreadPoolExecutor(options.jobs) as pool:
        for case in options.cases:
            table, history = map(pd.concat, zip(*pool.map(partial(measure, case, versions), seeds), strict=True))
            details(case, table.reset_index(), history)
            results[case], errors[case] = summary(table, history), rival_errors(history)
    show("WAPE of the history methods", pd.DataFrame(errors).T)
    show("All seeds together", pd.concat(results))


if __name__ == "__main__":
    main()
