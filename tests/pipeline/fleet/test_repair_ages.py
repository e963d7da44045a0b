import numpy as np
import pandas as pd
import pytest

from pipeline.simulation import Scenario, simulate
from tests.pipeline.fleet.snapshots import fleet_of

MACHINE = [{"machine_id": "A", "commissioned_on": "2020-01-01"}]
DAYS = np.arange(30, 1081, 30)


def on(days):
    return pd.Timestamp("2020-01-01") + pd.to_timedelta(days, unit="D")


def place(day, meter, shown=10.0 * DAYS):
    """Place one repair on a machine that runs 10 h a day."""
    readings = {"machine_id": "A", "read_on": on(DAYS), "meter": shown}
    _, placed = fleet_of(on(1200), MACHINE, readings, [{"machine_id": "A", "failed_on": on(day), "meter": meter}])
    return placed.age.item(), placed.meter_flag.item()


@pytest.mark.parametrize(
    ("day", "meter", "age", "flag"),
    [
        (615, 6150, 6150, ""),
        (615, 7400, 7400, ""),
        (615, 5000, 5000, ""),
        (0, 0, 0, ""),
        (1100, 11200, 11200, ""),
        (615, np.nan, 6150, "imputed"),
        (10, np.nan, 100, "imputed"),
        (1100, np.nan, 11000, "imputed"),
        (615, 61500, 6150, "typo"),
        (615, 615, 6150, "typo"),
        (615, 0, 6150, "typo"),
        (45, 4500, 450, "typo"),
        (45, 45, 450, "typo"),
        (1100, 110000, 11000, "typo"),
        (1100, 1100, 11000, "typo"),
    ],
)
def test_own_meter_imputation_and_typos(day, meter, age, flag):
    assert place(day, meter) == (pytest.approx(age, abs=1), flag)


@pytest.mark.parametrize(
    ("day", "meter", "age", "flag"),
    [(595, 5950, 5950, ""), (605, 6050, 6050, ""), (625, 150, 6250, "offset"), (900, 2900, 9000, "offset")],
)
def test_repairs_around_a_meter_replaced_on_day_610(day, meter, age, flag):
    assert place(day, meter, shown=10.0 * np.where(DAYS > 610, DAYS - 610, DAYS)) == (pytest.approx(age), flag)


def test_repairs_as_the_only_meter_values():
    days = np.arange(1, 13) * 100
    meters = [1000, np.nan, 30000, 4000, 5000, 0, 7000, 500, 1500, 250, 3500, 4500]
    fleet, placed = fleet_of(on(1200), MACHINE, repairs={"machine_id": "A", "failed_on": on(days), "meter": meters})
    assert placed.age.tolist() == pytest.approx(10 * days, rel=0.01)
    assert placed.meter_flag.tolist() == ["", "imputed", "typo", "", "", "typo", "", "offset", "offset", "typo"] + 2 * [
        "offset"
    ]
    assert fleet.machines.end_age.item() == pytest.approx(12000, rel=0.01)


def test_without_any_meter_age_is_in_days():
    fleet, placed = fleet_of(on(500), MACHINE, repairs=[{"machine_id": "A", "failed_on": on(400)}])
    assert (placed.age.item(), placed.meter_flag.item()) == (400, "")
    assert fleet.machines[["end_age", "annual_use", "use_cv"]].iloc[0].tolist() == [500, 365.25, 0]


@pytest.mark.parametrize(("reading_months", "hours"), [(1, 3), (12, 15), (None, 20)])
def test_faulty_meters_on_simulated_repairs(reading_months, hours):
    network = simulate(Scenario(machines=100, parts=60, reading_months=reading_months))
    true, random = network.repairs.meter, np.random.default_rng(0)
    fault = np.where(true > 1000, random.choice([1, np.nan, 0, 0.1, 10], len(true), p=[0.92] + 4 * [0.02]), 1)
    repairs = network.repairs.assign(meter=np.floor(true * fault))
    _, placed = fleet_of(network.scenario.as_of, network.machines, network.readings, repairs)
    assert placed.age[fault == 1].equals(true[fault == 1])
    assert (placed.meter_flag == np.select([fault == 1, np.isnan(fault)], ["", "imputed"], "typo")).mean() > 0.999
    assert (placed.age - true)[fault != 1].abs().median() < hours
