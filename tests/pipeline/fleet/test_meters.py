from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.fleet.meters.cleaning import clean_meters
from pipeline.simulation import Scenario, simulate

STEADY = [100.0 * month for month in range(1, 25)]


def monthly(meters):
    days = pd.date_range("2020-01-31", periods=len(meters), freq="ME")
    return pd.DataFrame({"machine": "A", "read_on": days, "meter": meters})


def flagged(values):
    flags = clean_meters(values).flag
    return flags[flags != ""].to_dict()


def simulated(**options):
    network = simulate(Scenario(machines=150, parts=1, **options))
    return network.readings.merge(network.machines).rename(columns={"machine_id": "machine"})


def places(values):
    meters = values.groupby("machine", observed=True).meter
    return meters.cumcount(), meters.transform("size")


@pytest.mark.parametrize(
    "typos",
    [
        {0: 1000},
        {5: 6000},
        {5: 60},
        {5: 760},
        {12: 1030},
        {23: 24000},
        {23: 240},
        {23: 4200},
        {22: 23000},
        {22: 230},
        {3: 4000, 9: 100, 23: 240},
        {10: 110, 11: 120, 12: 130},
        {22: 23000, 23: 24000},
        dict.fromkeys(range(4, 20), 0),
        dict.fromkeys(range(18, 24), 0),
    ],
    ids=str,
)
def test_only_the_typos_are_flagged(typos):
    meters = [typos.get(row, meter) for row, meter in enumerate(STEADY)]
    assert flagged(monthly(meters)) == dict.fromkeys(typos, "typo")


@pytest.mark.parametrize("first", [0, 900, 91000])
def test_a_wrong_first_reading_of_an_old_machine(first):
    assert flagged(monthly([first] + [9000 + meter for meter in STEADY[1:]])) == {0: "typo"}


@pytest.mark.parametrize(
    ("shown", "flags"),
    [
        (lambda use: use % 10_000, {19: "rollover"}),
        (lambda use: np.where(use > 9000, use - 9000, use), {10: "replaced"}),
        (lambda use: np.where(use > 9000, use - 9100, use), {10: "replaced"}),
        (lambda use: np.where(use > 9000, use - 4000, use), {10: "replaced"}),
        (lambda use: np.where(use > 9000, use + 50_000, use), {10: "replaced"}),
        (lambda use: use - np.select([use > 9800, use > 8600], [9800, 8600]), {6: "replaced", 18: "replaced"}),
    ],
    ids=["rollover", "new", "new, read at 0", "used, lower", "used, higher", "twice"],
)
def test_use_is_restored_across_meters(shown, flags):
    use = 8000 + np.array(STEADY)
    assert flagged(monthly(shown(use))) == flags
    assert clean_meters(monthly(shown(use))).used.tolist() == pytest.approx(use, abs=5)


def test_a_rollover_is_believed_on_the_last_reading():
    assert clean_meters(monthly([99_700, 99_800, 99_900, 5])).used.iloc[-1] == 100_005


@pytest.mark.parametrize(("second", "flags"), [(1200, {}), (1206, {}), (12000, {24: "typo"}), (120, {24: "typo"})])
def test_two_readings_on_one_day(second, flags):
    values = monthly(STEADY)
    assert flagged(pd.concat([values, values.loc[[11]].assign(meter=second)], ignore_index=True)) == flags


@pytest.mark.parametrize(
    "meters",
    [
        [],
        [0],
        [5000],
        [0, 0],
        [7, 7, 7, 7],
        [0, 0, 0, 0, 0, 200, 420] + [420] * 10 + [700, 900],
        [3, 5, 8, 300, 600, 610],
    ],
    ids=str,
)
def test_idle_months_and_short_series_are_normal(meters):
    assert clean_meters(monthly(meters)).used.tolist() == meters


@pytest.mark.parametrize("seasonality", [0, 1, 4])
@pytest.mark.parametrize("reading_months", [1, 3, 12])
@pytest.mark.parametrize("oldest_years", [1.2, 8])
def test_clean_fleets_are_never_flagged(seasonality, reading_months, oldest_years):
    for seed, as_of in enumerate([date(2025, 7, 31), date(2025, 12, 31)]):
        options = {"seasonality": seasonality, "reading_months": reading_months, "oldest_years": oldest_years}
        assert flagged(simulated(seed=seed, as_of=as_of, machine_use_cv=0.5, month_use_cv=0.4, **options)) == {}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("seasonality", [0.8, 3])
def test_scattered_typos_are_found(seed, seasonality):
    values, random = simulated(seed=seed, seasonality=seasonality), np.random.default_rng(seed)
    hit = (random.random(len(values)) < 0.03) & (values.meter > 500) & (places(values)[0] > 12)
    wrong = np.floor(values.meter * random.choice([0, 0.1, 10], len(values)))
    cleaned = clean_meters(values.assign(meter=values.meter.mask(hit, wrong)))
    assert hit.sum() > 100
    assert cleaned.flag.tolist() == np.where(hit, "typo", "").tolist()
    assert cleaned.used[~hit].equals(values.meter[~hit])


@pytest.mark.parametrize("seed", range(3))
def test_replaced_meters_are_found(seed):
    values = simulated(seed=seed)
    rank, size = places(values)
    old = values.meter.where((rank == size // 2) & (size >= 36)).groupby(values.machine).transform("max").fillna(0)
    cleaned = clean_meters(values.assign(meter=values.meter - old * (rank > size // 2)))
    assert cleaned.flag.tolist() == np.where((rank == size // 2 + 1) & (size >= 36), "replaced", "").tolist()
    assert cleaned.used[rank == size - 1].tolist() == pytest.approx(values.meter[rank == size - 1].tolist(), rel=0.03)


def test_row_order_does_not_matter():
    values = simulated()
    values.loc[::37, "meter"] *= 10
    pd.testing.assert_frame_equal(
        clean_meters(values.sample(frac=1, random_state=0)).sort_index(), clean_meters(values)
    )
