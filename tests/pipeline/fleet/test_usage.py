from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.simulation import ModelSpec, Scenario, simulate
from tests.pipeline.fleet.snapshots import fleet_of, fleet_of_network

MONTH_ENDS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def next_years_use(network):
    truth, everyone = network.truth, np.arange(network.scenario.machines)
    return truth.use_at(everyone, truth.horizon) - truth.use_at(everyone, truth.as_of)


@pytest.mark.parametrize("seasonality", [0, 0.8, 2.5])
@pytest.mark.parametrize(("reading_months", "error"), [(1, 0.03), (12, 0.1), (None, 0.1)])
def test_the_season_is_recovered(seasonality, reading_months, error):
    """Repair counts show it less sharply than readings: they are noisy, and parts age during the season."""
    scenario = Scenario(machines=200, parts=40, seasonality=seasonality, reading_months=reading_months)
    fleet, _ = fleet_of_network(simulate(scenario))
    true = np.exp(seasonality * np.cos((np.arange(1, 13) - 7) * np.pi / 6))
    use = fleet.ahead.machines["M1"].use
    assert np.diff(use).sum(axis=0) / fleet.machines.annual_use.sum() == pytest.approx(
        true / true.sum(), rel=error, abs=0.005
    )
    assert use[:, -1] == pytest.approx(fleet.machines.annual_use, rel=0.002)


@pytest.mark.parametrize("seed", range(4))
def test_a_growing_ageing_fleet_is_not_mistaken_for_a_season(seed):
    scenario = Scenario(
        seed=seed,
        machines=200,
        parts=30,
        oldest_years=4,
        models=(ModelSpec("M1", meter_unit="days"),),
        mean_lives=(600, 2000),
    )
    fleet, _ = fleet_of_network(simulate(scenario))
    assert fleet.ahead.machines["M1"].use[0] == pytest.approx(MONTH_ENDS)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"year_use_cv": 0.3}, {"common_use_cv": 0.1}, {"reading_months": 12}, {"log_years": 3}],
    ids=str,
)
def test_predicted_use_is_unbiased_and_its_error_calibrated(options):
    network = simulate(Scenario(machines=1500, parts=3, **options))
    machines, actual = fleet_of_network(network)[0].machines, next_years_use(network)
    level = actual.sum() / machines.annual_use.sum()
    errors = (actual / level / machines.annual_use - 1) / machines.use_cv
    assert machines.annual_use.mean() == pytest.approx(1000, rel=0.03 + options.get("common_use_cv", 0))
    assert 0.87 < (errors.abs() < 1.645).mean() < 0.94


def test_young_machines_are_corrected_for_season():
    network = simulate(Scenario(machines=800, parts=1, seasonality=2, as_of=date(2025, 4, 30)))
    machines = fleet_of_network(network)[0].machines
    wintered = (machines.commissioned_on > "2024-10-01").to_numpy()
    assert machines.annual_use[wintered].mean() == pytest.approx(network.truth.rate[wintered].mean(), rel=0.08)
    assert machines.use_cv[wintered].mean() > 1.5 * machines.use_cv[~wintered].median()


def test_fleet_wide_swings_are_learned():
    def learned(cv):
        network = simulate(Scenario(machines=900, models=6, parts=1, common_use_cv=cv))
        return np.sqrt((fleet_of_network(network)[0].models.common_use_cv ** 2).mean())

    assert learned(0) < 0.03
    assert 0.08 < learned(0.1) < 0.16


def yearly_readings(uses):
    ends = pd.date_range("2019-12-31", periods=6, freq="YE")
    readings = [
        pd.DataFrame({"machine_id": name, "read_on": ends, "meter": np.cumsum(use)}) for name, use in uses.items()
    ]
    machines = {"machine_id": list(uses), "commissioned_on": "2018-12-31"}
    return fleet_of("2024-12-31", machines, pd.concat(readings))[0].machines


def test_an_erratic_machine_is_less_certain_than_a_steady_one():
    erratic, steady = yearly_readings({"erratic": [1400, 600] * 3, "steady": [1000] * 6}).use_cv
    assert erratic > 1.3 * steady


def test_recent_years_prevail_where_use_drifts():
    machines = yearly_readings({f"M{n}": (1 + n / 10) * np.arange(2000, 900, -200) for n in range(10)})
    assert 1000 <= machines.annual_use[0] < 1150


def test_use_borrowed_from_one_metered_machine_is_an_error_that_all_share():
    machines = {"machine_id": [f"M{n}" for n in range(30)], "commissioned_on": "2020-12-31"}
    fleet, _ = fleet_of("2024-12-31", machines, [{"machine_id": "M0", "read_on": "2024-12-31", "meter": 4000}])
    assert fleet.machines.end_age.tolist() == pytest.approx([4000] * 30, rel=0.01)
    assert fleet.models.common_use_cv.item() > 0.25
