"""Accuracy of next year's network demand on simulated fleets, beside history methods and the true laws.

Usage: python -m benchmarks.forecast [--seeds N] [CASE ...]
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import IMAPA, TSB, CrostonSBA

from pipeline.common.parallel import local_pool
from pipeline.database.connection import open_database
from pipeline.job.publish import compute
from pipeline.records import Snapshot, ingest, take_snapshot
from pipeline.settings import Settings
from pipeline.simulation import Network, Scenario, simulate, write_inbox

CASES = {
    "complete": Scenario(),
    "small": Scenario(machines=60),
    "no-positions": Scenario(hide_positions=True),
    "three-years": Scenario(log_years=3),
}
HISTORY_METHODS = {"Croston-SBA": CrostonSBA(), "TSB": TSB(alpha_d=0.2, alpha_p=0.2), "IMAPA": IMAPA()}


def snapshot_of(network: Network, folder: Path) -> Snapshot:
    """Send the network's files through the product's own intake."""
    write_inbox(network, folder / "inbox")
    engine = open_database(f"sqlite:///{folder / 'benchmark.db'}")
    ingest(engine, folder / "inbox", Settings())
    return take_snapshot(engine, network.scenario.as_of)


def history_forecasts(repairs: pd.DataFrame, keys: list[str], as_of: object) -> pd.DataFrame:
    """Forecast each series' next 12 months from its monthly counts."""
    month = repairs["failed_on"].dt.to_period("M")
    months = pd.period_range(month.min(), pd.Period(as_of, "M"))
    counts = repairs.groupby([*keys, month], observed=True).size().unstack().reindex(columns=months).fillna(0)
    forecasts = {
        name: [method.forecast(series, 12)["mean"].sum() for series in counts.to_numpy(float)]
        for name, method in HISTORY_METHODS.items()
    }
    return pd.DataFrame(forecasts, index=counts.index).assign(**{"last year": counts.iloc[:, -12:].sum(axis=1)})


def measure(scenario: Scenario) -> pd.DataFrame:
    """Return each part's forecasts beside its actual demand."""
    network = simulate(scenario)
    with tempfile.TemporaryDirectory() as folder, local_pool() as mapper:
        frames = compute(snapshot_of(network, Path(folder)), Settings(), mapper).frames
    table = frames["network_demand"].set_index("part_no")[["expected", "low", "high"]]
    average = frames["norms"].query("method == 'average'").set_index("part_no")["per_100_machines_year"]
    table["average norm"] = average * scenario.machines / 100
    history = history_forecasts(network.repairs.astype({"part_no": str}), ["part_no"], scenario.as_of)
    return table.join(history).fillna(0).assign(true=network.true_forecast(), actual=network.demand())


def scores(table: pd.DataFrame) -> dict[str, float]:
    actual = table["actual"]
    wape = table.drop(columns=["low", "high", "actual"]).sub(actual, axis=0).abs().sum() / actual.sum()
    history = wape.drop(["expected", "true"])
    return {
        "WAPE": wape["expected"],
        "true laws": wape["true"],
        **history.to_dict(),
        "ratio to true": wape["expected"] / wape["true"],
        "ratio to best history": wape["expected"] / history.min(),
        "bias": table["expected"].sum() / actual.sum() - 1,
        "coverage": float(np.mean(actual.between(table["low"], table["high"]))),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    results = {}
    for case in options.cases:
        tables = [measure(replace(CASES[case], seed=seed)) for seed in range(options.seeds)]
        print(f"{case}, by seed\n{pd.DataFrame(map(scores, tables)).round(3).to_string()}\n", flush=True)
        results[case] = scores(pd.concat(tables, ignore_index=True))
    print(f"All seeds together\n{pd.DataFrame(results).round(3).to_string()}")


if __name__ == "__main__":
    main()
