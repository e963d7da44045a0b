"""The backtest's stock on simulated fleets with every trouble: our levels beside the planners' rules, for two years.

The rules are followed twice: as a planner has them, and told the fleet's true season. They then take their mean and
spread from the use with the season divided out, and scale both by the season of the time that a level must cover.

Usage: python -m benchmarks.stock [--seeds N] [--first-seed N] [--machines N] [--parts N] [--reset-months N]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.savings import promises, shelf_values
from benchmarks.scores import show
from pipeline.common.parallel import Mapper, local_pool
from pipeline.database.connection import open_database
from pipeline.fleet.days import YEAR, Floats, month_of
from pipeline.job.backtest.past import records_of
from pipeline.job.backtest.run import Scope, relive
from pipeline.job.backtest.savings import our_curve, rule_curves, savings_table
from pipeline.job.backtest.stock import RULE_MONTHS, StockHistory
from pipeline.job.backtest.use import Use, monthly_use
from pipeline.planning.replay import Testbed
from pipeline.records import ingest, take_snapshot
from pipeline.settings import Settings
from pipeline.simulation import TROUBLES, Scenario, simulate, write_inbox

_SETTINGS = Settings.model_validate({"stock": {"fill_rate": 0.95}})


def true_season(scenario: Scenario, day: np.ndarray) -> Floats:
    """Return the machines' use on these days over its yearly mean."""
    model = scenario.model_specs()[0]
    season = np.exp(model.seasonality * np.cos(2 * np.pi * (np.arange(1, 13) - model.peak_month) / 12))
    return (season / season.mean())[month_of(day) % 12]


def told_the_season(scenario: Scenario, use: Use, history: StockHistory, testbed: Testbed) -> dict[int, list[Floats]]:
    """Return what stands in for ``history.use``. A level covers the time to the next, and a lead time."""
    calendar, requests = history.calendar, use.requests
    level = requests["quantity"] / true_season(scenario, requests["last_day"].to_numpy())
    steady = replace(use, requests=requests.assign(quantity=level))
    cover = (testbed.chain.delivery_days + testbed.chain.review_days).round().astype(int)
    found = {months: [] for months in RULE_MONTHS}
    for month in calendar.level_months:
        held = round(min(calendar.reset_months, calendar.months_ahead) * YEAR / 12)
        ahead = np.cumsum(true_season(scenario, calendar.eve(month) + 1 + np.arange(held + cover.max() + 1)))
        factor = ahead[held + cover] / (held + cover + 1)
        for months, figures in found.items():
            known = monthly_use([steady], history.grid, calendar.eve(month - month % calendar.reset_months), months)
            figures.append(known * [factor, np.sqrt(factor)])
    return found


def measure(scenario: Scenario, reset_months: int, mapper: Mapper) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return our shelf over the best rule's, and the fill rates published and achieved."""
    with tempfile.TemporaryDirectory() as folder:
        write_inbox(simulate(scenario), inbox := Path(folder) / "inbox")
        engine = open_database(f"sqlite:///{folder}/stock.db")
        ingest(engine, inbox, _SETTINGS)
        history, testbed = relive(engine, _SETTINGS, Scope(2, scenario.as_of, reset_months=reset_months), mapper).stock
        records = records_of(take_snapshot(engine, scenario.as_of, plans=False), _SETTINGS)
    [use], ours = records.sources(records.began - 1, history.calendar.today), our_curve(history, testbed)
    ratios = {}
    for name, figures in {
        "plain": history.use,
        "told the season": told_the_season(scenario, use, history, testbed),
    }.items():
        rules = rule_curves(figures, testbed, ours)
        best = savings_table(ours.iloc[0], rules).query("is_best").iloc[0]
        at_target = {"at ours": 1 - best["saving"], "best there": best["rule"]}
        ratios[name] = shelf_values(pd.concat([ours, rules])).loc["over the best rule"].to_dict() | at_target
    return pd.DataFrame.from_dict(ratios, "index"), promises(ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="how many fleets")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--machines", type=int, default=500)
    parser.add_argument("--parts", type=int, default=100)
    parser.add_argument("--dealers", type=int, default=5, help="among how many the machines are shared")
    parser.add_argument("--reset-months", type=int, default=3, help="the months after which levels are set anew")
    parser.add_argument("--workers", type=int, default=1)
    options, ratios, fill_rates = parser.parse_args(), {}, {}
    size = {name: getattr(options, name) for name in ("machines", "parts", "dealers")}
    with local_pool(options.workers) as mapper:
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            scenario = Scenario(seed=seed, **size, **TROUBLES["all"])
            ratios[seed], fill_rates[seed] = measure(scenario, options.reset_months, mapper)
            show(f"Seed {seed}: our shelf over the best rule's, by the fill rate achieved", ratios[seed])
    show("Our levels, mean of the seeds", pd.concat(fill_rates).groupby(level=1, sort=False).mean())
    show("Over the best rule's, mean of the seeds", pd.concat(ratios).groupby(level=1).mean(numeric_only=True))


if __name__ == "__main__":
    main()
