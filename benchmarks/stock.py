"""The stock value that each forecasting method needs for the same achieved service, on simulated fleets.

Each method sets one stock level for the year at each of several nominal service levels. History methods take
lead-time demand as Poisson. The year's real requests then run against a shelf that reorders one for one.

Usage: python -m benchmarks.stock [--seeds N]
"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.forecast import history_forecasts, snapshot_of
from pipeline.common.parallel import local_pool
from pipeline.common.progress import silent
from pipeline.fits import fit_pairs
from pipeline.lives import build_lives
from pipeline.models import run_models
from pipeline.settings import Settings
from pipeline.simulation import Network, Scenario, simulate

KEY = ["dealer", "part_no"]
OUR_LEVELS = (0.6, 0.8, 0.9, 0.95, 0.99)
HISTORY_LEVELS = stats.norm.cdf(np.linspace(0, 7, 29))
WANTED = (0.95, 0.98)


def our_stocks(network: Network) -> list[pd.Series]:
    with (
        tempfile.TemporaryDirectory() as folder,
        local_pool() as mapper,
        closing(build_lives(snapshot_of(network, Path(folder)), Settings())) as lives,
    ):
        fits = fit_pairs(lives, 0, None, mapper, silent)
        settings = (Settings.model_validate({"stock": {"service_level": level}}) for level in OUR_LEVELS)
        stocks = (run_models(lives, fits, each, mapper, silent).frames["stock"] for each in settings)
        return [stock.set_index(KEY)["peak_stock_level"] for stock in stocks]


def requests(network: Network, lead_days: pd.Series) -> pd.Series:
    """Return for each of next year's requests how many parts are already on order when it comes."""
    found = []
    for (dealer, part_no), rows in network.future.groupby(KEY, observed=True):
        days = np.sort(rows["failed_on"].to_numpy("datetime64[D]").astype(int))
        waiting = np.arange(len(days)) - np.searchsorted(days, days - lead_days[part_no], side="right")
        found.append(pd.DataFrame({"dealer": dealer, "part_no": part_no, "on_order": waiting}))
    return pd.concat(found).set_index(KEY)["on_order"]


def measure(scenario: Scenario) -> dict[str, np.ndarray]:
    """Return each method's stock value at each of the ``WANTED`` shares of requests met from the shelf."""
    network = simulate(scenario)
    parts = network.parts.set_index("part_no")
    repairs = network.repairs.astype({"machine_id": str, "part_no": str}).merge(network.machines, on="machine_id")
    yearly = history_forecasts(repairs, KEY, scenario.as_of)
    in_lead_time = yearly.mul(parts["lead_time_days"] / 365.25, axis=0, level="part_no")
    stocks = {"fleet": our_stocks(network)} | {
        name: [pd.Series(stats.poisson.ppf(level, mean + 1e-12), mean.index) for level in HISTORY_LEVELS]
        for name, mean in in_lead_time.items()
    }
    on_order, values = requests(network, parts["lead_time_days"]), {}
    for name, levels in stocks.items():
        met = [np.mean(on_order.to_numpy() < stock.reindex(on_order.index).to_numpy()) for stock in levels]
        value = [stock.mul(parts["unit_cost"], level="part_no").sum() for stock in levels]
        values[name] = np.interp(stats.norm.ppf(WANTED), stats.norm.ppf(met), value, left=np.nan, right=np.nan)
    return values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    total = sum(pd.DataFrame(measure(Scenario(seed=seed)), WANTED) for seed in range(parser.parse_args().seeds))
    print("Stock value over that of the fleet forecast, by share of requests met from the shelf")
    print(total.div(total["fleet"], axis=0).round(2).T.to_string())


if __name__ == "__main__":
    main()
