"""The demo inbox: a simulated farm-machinery network. Its files double as templates."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.simulation.demo_catalogue import COMBINE, EXPERT_GUESSES, MODELS, PARTS, TRACTOR
from pipeline.simulation.inbox import write_by_dealer, write_table
from pipeline.simulation.network import Network, simulate
from pipeline.simulation.scenario import Scenario, Stream

_SETTINGS = f"""\
# Everything in this folder is simulated: the dealers, machines, prices and experts do not exist.
# Every setting is optional.

[stock]
service_level = 0.95  # the chance that stock covers all demand in one lead time

[costs]
carrying_rate = 0.25  # the yearly cost of holding a part, as a share of its unit cost

[targets.{TRACTOR}]
survival_probability = 0.75  # of no failure over the mission
mission = 40                 # engine hours
availability = 0.98

[targets.{COMBINE}]
survival_probability = 0.9
mission = 12
availability = 0.97
"""


def demo_scenario(seed: int) -> Scenario:
    """Demo East's repairs do not last, and Demo North is four months late."""
    return Scenario(
        seed=seed,
        machines=240,
        dealers=("Demo North", "Demo East", "Demo South", "Demo West"),
        models=MODELS,
        parts=PARTS,
        oldest_years=9,
        retired_share=0.04,
        common_use_cv=0.03,
        dealer_quality=(1, 0.6),
        late_days=(122,),
        missing_meter_share=0.03,
    )


def write_demo(folder: Path, seed: int) -> None:
    """Write the demo inbox into ``folder``."""
    network = simulate(demo_scenario(seed))
    random = network.scenario.random(Stream.DEMO)
    repairs = network.repairs.sort_values("failed_on", kind="stable")
    waited = (random.random(len(repairs)) < 0.15) & (repairs["reason"] == "failure")
    repairs = repairs.assign(wait_hours=np.where(waited, np.ceil(random.gamma(2, 24, len(repairs))), 0))
    readings, repairs = _replace_one_meter(network, repairs)
    write_table(network.machines, folder / "machines.csv")
    write_table(network.parts, folder / "parts.csv")
    write_table(_experts(random), folder / "experts.csv")
    write_by_dealer(readings, network.machines, folder, "readings.csv")
    write_by_dealer(repairs, network.machines, folder, "repairs.csv")
    (folder / "sparenorms.toml").write_text(_SETTINGS, encoding="utf-8")


def _replace_one_meter(network: Network, repairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Fit the oldest tractor with a new meter just after its middle reading."""
    machine = network.machines.loc[network.machines["model"] == TRACTOR, "machine_id"].iloc[0]
    own = network.readings[network.readings["machine_id"] == machine]
    last = own.iloc[len(own) // 2]

    def restarted(records: pd.DataFrame, dated: str) -> pd.DataFrame:
        after = (records["machine_id"] == machine) & (records[dated] > last["read_on"])
        return records.assign(meter=records["meter"] - after * last["meter"])

    return restarted(network.readings, "read_on"), restarted(repairs, "failed_on")


def _experts(random: np.random.Generator) -> pd.DataFrame:
    rows = [
        (f"Expert {letter}", model, part_no, float(f"{guess * random.lognormal(0, 0.35):.2g}"))
        for letter in "ABCDE"
        for (model, part_no), guess in EXPERT_GUESSES.items()
    ]
    return pd.DataFrame(rows, columns=["expert", "model", "part_no", "per_100_machines_year"])
