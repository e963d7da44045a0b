"""The stock value that each rule needs for the same achieved fill rate, on simulated fleets with every trouble.

Each rule sets its stock at several nominal targets, and next year's simulated requests are replayed against it. The
value, on the shelf plus on order, is then read off at the same share of requests met. The per-part rule is
`service_level` alone, fed by our forecast or by a history method.

Usage: python -m benchmarks.stock [--seeds N] [--first-seed N] [--dealers N]
"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import logit

from benchmarks.forecast import history_forecasts
from benchmarks.scores import show
from pipeline.common.parallel import serial
from pipeline.common.progress import silent
from pipeline.database.connection import open_database
from pipeline.demand.network import NetworkDemand
from pipeline.fits import fit_pairs
from pipeline.lives import build_lives
from pipeline.planning.replay import replay_stock
from pipeline.planning.supply import Supply, supply_terms
from pipeline.records import ingest, take_snapshot
from pipeline.results import model_fleet
from pipeline.settings import Settings
from pipeline.simulation import TROUBLES, Network, Scenario, simulate, write_inbox

FILL_RATES = (0.85, 0.9, 0.95, 0.97, 0.99)
SERVICE_LEVELS = (0.85, 0.95, 0.98, 0.995, 0.999, 0.9999, 0.999999, 0.99999995)
WANTED = (0.9, 0.95)
OURS, CENTRAL, PER_PART = "fill rate", "fill rate, with a warehouse", "per part"
_WARM_UP_DAYS = 180


def forecast(network: Network) -> tuple[NetworkDemand, Supply]:
    with tempfile.TemporaryDirectory() as folder:
        write_inbox(network, inbox := Path(folder) / "inbox")
        engine, settings = open_database(f"sqlite:///{folder}/stock.db"), Settings()
        ingest(engine, inbox, settings)
        with closing(build_lives(take_snapshot(engine, network.scenario.as_of), settings)) as lives:
            fits = fit_pairs(lives, 0, None, serial, silent)
            return model_fleet(lives, fits, settings, serial, silent)[1].network, supply_terms(
                lives.snapshot.parts, settings
            )


def visits(network: Network, rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows.astype({"machine_id": str, "part_no": str}).drop(columns="dealer", errors="ignore")
    rows = rows.merge(network.machines[["machine_id", "dealer"]].astype(str), on="machine_id")
    day = (rows["failed_on"] - pd.Timestamp(network.scenario.as_of)).dt.days - 1
    return rows.assign(day=day, quantity=rows.get("quantity", 1))


def measure(seed: int, dealers: int) -> pd.DataFrame:
    """Return the requests, those met and the stock value, by rule and nominal target."""
    network = simulate(Scenario(seed=seed, machines=500, dealers=dealers, parts=100, **TROUBLES["all"]))
    (demand, supply), past = forecast(network), visits(network, network.repairs)
    requests = pd.concat([past[past["day"] >= -_WARM_UP_DAYS], visits(network, network.future)])
    history = history_forecasts(past, ["dealer", "part_no"], network.scenario.as_of)
    rules: dict[str, tuple[str, dict[str, float] | None, pd.Series | None]] = {
        OURS: ("fill_rate", None, None),
        CENTRAL: ("fill_rate", {}, None),
        PER_PART: ("service_level", None, None),
        **{f"{PER_PART}, {name}": ("service_level", None, yearly) for name, yearly in history.items()},
    }
    rows = []
    for rule, (key, warehouse, yearly) in rules.items():
        for target in FILL_RATES if key == "fill_rate" else SERVICE_LEVELS:
            settings = Settings.model_validate({"stock": {key: target}, "warehouse": warehouse})
            rows.append(
                {"rule": rule, "target": target} | vars(replay_stock(demand, supply, settings, requests, 365, yearly))
            )
    return pd.DataFrame(rows).assign(seed=seed)


def value_for(rows: pd.DataFrame) -> pd.Series:
    """Return one rule's stock value at each of the ``WANTED`` fill rates, or NaN where it does not reach them."""
    rows = rows.groupby("target")[["requests", "met", "stock_value"]].sum()
    reached = logit((rows["met"] + 0.5) / (rows["requests"] + 1))
    return pd.Series(np.exp(np.interp(logit(WANTED), reached, np.log(rows["stock_value"]), np.nan, np.nan)), WANTED)


def savings(table: pd.DataFrame) -> pd.DataFrame:
    value = pd.DataFrame({rule: value_for(rows) for rule, rows in table.groupby("rule")})
    history = value.drop(columns=[OURS, CENTRAL, PER_PART]).min(axis=1)
    return pd.DataFrame(
        {
            "against the per-part rule": 1 - value[OURS] / value[PER_PART],
            "against that rule on the best history method": 1 - value[OURS] / history,
            "further, by a warehouse": 1 - value[CENTRAL] / value[OURS],
        }
    ).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3, help="how many fleets")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--dealers", type=int, default=5, help="among how many the 500 machines are shared")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    table = pd.concat(measure(seed, options.dealers) for seed in seeds)
    totals = table[table["rule"].isin([OURS, CENTRAL, PER_PART])].groupby(["rule", "target"]).sum()
    achieved = {"fill rate achieved": totals["met"] / totals["requests"], "value": totals["stock_value"] / len(seeds)}
    show("By the target set", pd.DataFrame(achieved))
    show("Saving by seed", pd.concat({seed: savings(rows) for seed, rows in table.groupby("seed")}))
    show("Share of stock value saved, by the fill rate achieved", savings(table))


if __name__ == "__main__":
    main()
