import pickle

import numpy as np
import pandas as pd
import pytest

from pipeline.fleet import build_fleet, digest, place_repairs
from pipeline.settings import Settings
from pipeline.simulation import Scenario, simulate
from tests.pipeline.fleet.snapshots import fleet_of, snapshot_of

AS_OF = "2024-12-31"


def machine(name, **more):
    return {"machine_id": name, "commissioned_on": "2020-12-31", **more}


def reading(name, meter, read_on=AS_OF):
    return {"machine_id": name, "read_on": read_on, "meter": meter}


def test_observation_windows():
    machines = [
        machine("A"),
        machine("B", observed_from="2022-12-31"),
        machine("C", retired_on="2023-12-31"),
        machine("D", observed_from="2026-01-01"),
        machine("E", commissioned_on=AS_OF),
    ]
    readings = [reading(name, 4000) for name in "ABD"] + [reading("C", 1000, "2021-12-31")]
    fleet, _ = fleet_of(AS_OF, machines, readings)
    found = fleet.machines
    assert found.start_age.tolist() == pytest.approx([0, 2000, 0, 4000, 0], rel=0.005)
    assert found.end_age.tolist() == [4000, 4000, pytest.approx(3000, rel=0.005), 4000, 0]
    assert found.observed_years.tolist() == pytest.approx([4, 2, 3, 0, 0], abs=0.01)
    assert found.active.tolist() == [True, True, False, True, True]
    assert (found.gap_use == 0).all()
    assert fleet.models.annual_use.item() == pytest.approx(1000, rel=0.005)


def test_one_unit_for_each_model():
    units = {"A": "km", "B": "km", "C": "mi", "D": None, "E": "h"}
    machines = [machine(name, model="truck", meter_unit=unit) for name, unit in units.items()]
    machines += [machine("F", model="plain"), machine("G", model="mute", meter_unit="h")]
    machines += [machine("H", model="signal", meter_unit="days"), machine("I", model="zeros")]
    readings = [reading(name, 1000) for name in "ABCDFH"] + [reading("E", 7), reading("I", 0)]
    repair = {"machine_id": "C", "failed_on": "2022-12-31", "meter": 500}
    fleet, placed = fleet_of(AS_OF, machines, readings, [repair], [{"model": "planned"}])
    days = dict.fromkeys(["mute", "planned", "signal", "zeros"], "days")
    assert fleet.models.meter_unit.to_dict() == {"truck": "km", "plain": "h"} | days
    borrowed = pytest.approx(1152, rel=0.02)
    assert fleet.machines.end_age.tolist() == [1000, 1000, 1609.344, 1000, borrowed, 1000, 1461, 1461, 1461]
    assert placed.age.item() == 804.672
    assert "calendar days" in fleet.models.note["mute"]
    assert "does not convert" in fleet.models.note["truck"]
    assert np.isnan(fleet.models.annual_use["planned"])


def test_flags_name_the_line_and_the_value_used():
    days = pd.date_range("2021-01-30", periods=8, freq="30D")
    meters = [300, 600, 9000, 1200, 1500, 100, 400, 700]
    fleet, _ = fleet_of(days[-1], [machine("A")], {"machine_id": "A", "read_on": days, "meter": meters})
    assert fleet.flags.to_numpy().tolist() == [
        [0, days[2], "typo", 9000, 900, 1, 4],
        [0, days[5], "replaced", 100, 1800, 1, 7],
    ]


def test_an_empty_register():
    fleet, placed = fleet_of(AS_OF, {"machine_id": [], "commissioned_on": []})
    assert [len(table) for table in (fleet.machines, fleet.models, fleet.dealers, fleet.flags, placed)] == [0] * 5


@pytest.mark.parametrize("reading_months", [1, None])
def test_batching_and_pickling_change_nothing(reading_months):
    network = simulate(Scenario(machines=60, parts=30, reading_months=reading_months, missing_meter_share=0.3))
    snapshot = snapshot_of(network.scenario.as_of, network.machines, network.readings, network.repairs)
    numbers = np.random.default_rng(0).permutation(list(snapshot.repair_counts))
    whole = build_fleet(snapshot, [digest(snapshot.repairs(numbers))], Settings())
    digests = [digest(snapshot.repairs(batch)) for batch in [*np.array_split(numbers, 7), []]]
    batched = pickle.loads(pickle.dumps(build_fleet(snapshot, digests, Settings())))
    for table in ("machines", "models", "dealers", "flags"):
        assert getattr(whole, table).equals(getattr(batched, table))
    assert place_repairs(whole, snapshot.repairs(numbers)).equals(place_repairs(batched, snapshot.repairs(numbers)))


def test_one_more_record_leaves_other_machines_ages_alone():
    network = simulate(Scenario(machines=100, parts=20, missing_meter_share=0.5))
    tables = network.scenario.as_of, network.machines
    before, placed = fleet_of(*tables, network.readings, network.repairs)
    last = network.readings.index[-1]
    for readings, repairs in [(network.readings.drop(last), network.repairs), (network.readings, network.repairs[:-1])]:
        after, replaced = fleet_of(*tables, readings, repairs)
        assert (after.machines.end_age != before.machines.end_age).sum() <= 1
        others = replaced[replaced.machine_id != network.readings.machine_id[last]]
        assert others.age.equals(placed.age[others.index])
