"""The demo inbox: a simulated farm-machinery network. Its files double as templates."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.simulation.demo_catalogue import (
    COMBINE,
    COUNTER,
    EXPERT_GUESSES,
    LEAST_ORDERS,
    MODELS,
    PACKS,
    PARTS,
    SOLD_ONLY,
    TRACTOR,
)
from pipeline.simulation.inbox import write_by_dealer, write_table
from pipeline.simulation.inventory import stock_count
from pipeline.simulation.network import Network, simulate
from pipeline.simulation.sales import counter_sales
from pipeline.simulation.scenario import Scenario, Stream

_WAREHOUSE = "Demo Warehouse"
_LATE_DEALER, _LATE_DAYS = "Demo North", 122
_PRICE_COLUMNS = ["part_no", "name", "unit_cost", "lead_time_days"]
_UNCOUNTED = 0.03
"""The share of shelves that the stock count missed."""

_SETTINGS = f"""\
# Everything in this folder is simulated: the dealers, machines, prices and experts do not exist.
# Every setting is optional.

[stock]
fill_rate = 0.95      # the share of each dealer's requests to meet from the shelf
order_every_days = 7

[stock.parts."EN-1070"]  # the injection pump is dear and slow, but no dealer should be without one
min_stock = 1

[warehouse]
name = "{_WAREHOUSE}"
transport_days = 2
order_every_days = 7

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
    """Demo East's repairs do not last, and Demo North is four months late. The parts' troubles are in the catalogue."""
    return Scenario(
        seed=seed,
        machines=240,
        dealers=(_LATE_DEALER, "Demo East", "Demo South", "Demo West"),
        models=MODELS,
        parts=PARTS,
        oldest_years=9,
        service_years=12,
        leaving_share=0.04,
        delivered_share=0.1,
        plans="table",
        wear_cv=0.15,
        wander=0.04,
        common_use_cv=0.03,
        dealer_quality=(1, 0.6),
        late_days=(_LATE_DAYS,),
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
    numbers = network.parts["part_no"]
    parts = network.parts.assign(pack_size=numbers.map(PACKS).fillna(1), min_order_qty=numbers.map(LEAST_ORDERS))
    write_table(parts, folder / "parts.csv")
    write_table(network.plans, folder / "plans.csv")
    write_table(_inventory(network, random), folder / "inventory.csv")
    write_table(_experts(random), folder / "experts.csv")
    write_by_dealer(readings, network.machines, folder, "readings.csv")
    write_by_dealer(repairs, network.machines, folder, "repairs.csv")
    write_table(pd.DataFrame(SOLD_ONLY, columns=_PRICE_COLUMNS), folder / "prices.csv")
    for dealer, sales in counter_sales(network.scenario, COUNTER).groupby("dealer"):
        write_table(sales.drop(columns="dealer"), folder / str(dealer) / "sales.csv")
    (folder / "sparenorms.toml").write_text(_SETTINGS, encoding="utf-8")


def _replace_one_meter(network: Network, repairs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the tractor that has most readings a new meter, just after the middle one."""
    tractors = network.machines.loc[network.machines["model"] == TRACTOR, "machine_id"]
    machine = network.readings["machine_id"].value_counts()[tractors].idxmax()
    own = network.readings[network.readings["machine_id"] == machine]
    last = own.iloc[len(own) // 2]

    def restarted(records: pd.DataFrame, dated: str) -> pd.DataFrame:
        after = (records["machine_id"] == machine) & (records[dated] > last["read_on"])
        return records.assign(meter=records["meter"] - after * last["meter"])

    return restarted(network.readings, "read_on"), restarted(repairs, "failed_on")


def _inventory(network: Network, random: np.random.Generator) -> pd.DataFrame:
    """The late dealer's count is as old as its records."""
    count = stock_count(network, _WAREHOUSE)
    places = count.drop_duplicates("dealer").assign(on_order=0, backordered=0)
    for part_no, *_ in SOLD_ONLY:  # about a month's sales at a dealer
        monthly = COUNTER[part_no].requests * COUNTER[part_no].pieces / 12 / len(network.scenario.dealer_names())
        shelves = places.assign(part_no=part_no, on_hand=random.poisson(monthly, len(places)))
        count = pd.concat([count, shelves], ignore_index=True)
    count.loc[count["dealer"] == _LATE_DEALER, "counted_on"] -= pd.Timedelta(days=_LATE_DAYS)
    return count[random.random(len(count)) >= _UNCOUNTED]


def _experts(random: np.random.Generator) -> pd.DataFrame:
    rows = [
        (f"Expert {letter}", model, part_no, float(f"{guess * random.lognormal(0, 0.35):.2g}"))
        for letter in "ABCDE"
        for (model, part_no), guess in EXPERT_GUESSES.items()
    ]
    return pd.DataFrame(rows, columns=["expert", "model", "part_no", "per_100_machines_year"])
