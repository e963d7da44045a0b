from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pipeline.simulation import ModelSpec, PartSpec, Scenario, simulate

STEADY = {"machine_use_cv": 0, "year_use_cv": 0, "month_use_cv": 0}
SMALL = Scenario(machines=50, parts=12, models=2, retired_share=0.2, repaired_share=0.3, preventive_share=0.3)


def one_part(part, **options):
    return simulate(Scenario(parts=(part,), **{"machines": 2000, **STEADY} | options))


def early_lives(network, before):
    """Return the lives that began early enough to have ended, with what was fitted at their start."""
    repairs = network.repairs.merge(network.machines)
    repairs = repairs[repairs.commissioned_on < "2020-01-01"]
    earlier = repairs.groupby(["machine_id", "position"], observed=True, dropna=False)[["meter", "fitted"]].shift()
    start = earlier.meter.fillna(0)
    return repairs.assign(life=repairs.meter - start, first=earlier.meter.isna(), was=earlier.fitted)[start < before]


def test_exponential_lives_give_poisson_counts():
    network = one_part(PartSpec("P", 2000, 1, 1, positions=3))
    use = network.readings.groupby("machine_id", observed=True).meter.max().sum()
    assert len(network.repairs) == pytest.approx(3 * use / 2000, abs=3 * np.sqrt(3 * use / 2000))
    assert network.true_forecast()["P"] == pytest.approx(3000, rel=0.006)
    assert network.demand()["P"] == pytest.approx(3000, abs=3 * np.sqrt(3000))


def test_first_and_later_lives_follow_their_weibull_distributions():
    lives = early_lives(one_part(PartSpec("P", 1000, 3.5, 1.8, q=0.6, positions=2)), before=3000)
    for first, shape, mean in [(True, 3.5, 1000), (False, 1.8, 600)]:
        life = stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))
        assert stats.kstest(lives.life[lives["first"] == first], life.cdf).pvalue > 0.01


def test_repaired_parts_and_poor_dealers_shorten_later_lives():
    part = PartSpec("P", 1000, 3, 3, q=0.8, positions=2, repaired_share=0.4, repaired_q=0.5)
    lives = early_lives(one_part(part, dealers=2, dealer_quality=(0.5,)), before=3000)
    means = lives.groupby(["dealer", "was"], observed=True).life.mean()
    assert means.tolist() == pytest.approx([400, 200, 800, 400], rel=0.025)
    assert (lives.fitted == "repaired").mean() == pytest.approx(0.4, abs=0.015)


def test_a_preventive_policy_cuts_lives_at_its_age():
    lives = early_lives(one_part(PartSpec("P", 1000, 1, 1, preventive_at=700)), before=3000)
    preventive = lives.reason == "preventive"
    assert preventive.mean() == pytest.approx(np.exp(-0.7), abs=0.02)
    assert lives.life[preventive].between(699, 701).all()


def test_the_true_forecast_conditions_on_each_parts_age():
    network = one_part(PartSpec("P", 5000, 3, 3, q=1000), retired_share=0.2)
    original = network.machines[network.machines.retired_on.isna()].machine_id
    original = original[~original.isin(network.repairs.machine_id)]
    age = network.readings.groupby("machine_id", observed=True).meter.max()[original]
    life = stats.weibull_min(3, scale=5000 / special.gamma(4 / 3))
    assert network.true_forecast(400)["P"] == pytest.approx((1 - life.sf(age + 1000) / life.sf(age)).sum(), rel=0.01)


def test_use_varies_as_asked():
    readings = simulate(Scenario(machines=4000, parts=1, reading_months=12, month_use_cv=0)).readings
    years = readings.pivot(index="machine_id", columns="read_on", values="meter").diff(axis=1).iloc[:, -2:].dropna()
    assert years.mean(axis=None) == pytest.approx(1000, rel=0.02)
    assert np.cov(years.T / 1000).ravel() == pytest.approx([1.09 * 1.0144 - 1, 0.09, 0.09, 1.09 * 1.0144 - 1], rel=0.08)


def test_without_a_meter_lives_are_days():
    network = one_part(PartSpec("P", 100, 500, 500), machines=20, models=(ModelSpec("line", meter_unit="days"),))
    assert network.readings.empty
    assert network.repairs.meter.isna().all()
    assert network.repairs.groupby("machine_id", observed=True).failed_on.diff().dt.days.dropna().between(97, 102).all()


@pytest.mark.parametrize("as_of", [date(2025, 12, 31), date(2024, 2, 29), date(2023, 6, 14)])
def test_records_agree_with_each_other(as_of):
    network = simulate(replace(SMALL, as_of=as_of))
    today = pd.Timestamp(as_of)
    repairs = network.repairs.merge(network.machines).merge(network.parts)
    assert len(repairs) == len(network.repairs)
    assert repairs.failed_on.between(repairs.commissioned_on, repairs.retired_on.fillna(today)).all()
    assert network.future.failed_on.between(today, today + pd.DateOffset(years=1), inclusive="right").all()
    assert network.future.merge(network.machines).retired_on.isna().all()
    meters = pd.concat(
        [network.repairs.rename(columns={"failed_on": "read_on"})[network.readings.columns], network.readings]
    )
    steps = meters.sort_values(["read_on", "meter"]).groupby("machine_id", observed=True).meter.diff()
    assert steps.min() >= 0


def test_hiding_leaves_the_history_alone():
    full = simulate(SMALL)
    options = {
        "hide_positions": True,
        "log_years": 3,
        "late_days": (90,),
        "missing_meter_share": 0.5,
        "reading_months": 6,
    }
    hidden = simulate(replace(SMALL, **options))
    assert hidden.future.equals(full.future)
    assert hidden.true_forecast(5).equals(full.true_forecast(5))
    assert hidden.repairs.position.isna().all()
    assert hidden.repairs.meter.isna().mean() == pytest.approx(0.5, abs=0.1)
    assert set(hidden.machines.observed_from.dropna()) == {pd.Timestamp("2022-12-31")}
    repairs = full.repairs.merge(full.machines)
    unsent = (repairs.dealer == "Dealer 01") & (repairs.failed_on > "2025-10-02")
    sent = full.repairs[(repairs.failed_on >= "2022-12-31") & ~unsent].reset_index(drop=True)
    assert sent.drop(columns=["meter", "position"]).equals(hidden.repairs.drop(columns=["meter", "position"]))


def test_the_seed_alone_decides_whatever_the_batches():
    batches = list(simulate(SMALL).repair_batches(rows=100))
    assert len(batches) > 2
    assert pd.concat(batches, ignore_index=True).equals(simulate(SMALL).repairs)
    assert not simulate(replace(SMALL, seed=1)).repairs.equals(simulate(SMALL).repairs)
