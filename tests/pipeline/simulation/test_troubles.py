"""Each trouble against a closed form. With exponential lives, counts are use × the hazard."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from pipeline.simulation import TROUBLES, Change, ModelSpec, PartSpec, Scenario, simulate

DAYS = (ModelSpec("M", meter_unit="days"),)
EVEN = {"machine_use_cv": 0, "year_use_cv": 0, "month_use_cv": 0, "seasonality": 0}
RANDOM = PartSpec("P", 100, 1, 1)


def one_part(part, **options):
    return simulate(Scenario(parts=(part,), **{"machines": 2000, **EVEN} | options))


def daily_rate(network, start, end, **labels):
    """Return the repairs a day, in those days, of the machines commissioned before them."""
    old = network.machines.machine_id[network.machines.commissioned_on < start]
    repairs = network.repairs[network.repairs.machine_id.isin(old) & network.repairs.failed_on.between(start, end)]
    return (repairs.reason == labels.get("reason", "failure")).sum() / len(old) / len(pd.date_range(start, end))


def first_lives(network, before="2020"):
    repairs = network.repairs.merge(network.machines).query("commissioned_on < @before")
    return repairs.groupby("machine_id", observed=True).meter.min()


SIGMA = np.sqrt(np.log(special.gamma(1 + 2 / 3) / special.gamma(1 + 1 / 3) ** 2))


@pytest.mark.parametrize(
    ("family", "survival"),
    [
        ("lognormal", stats.lognorm(SIGMA).sf),
        ("bathtub", lambda t: np.exp(-(t**3) - 0.25 * np.sqrt(t))),
        ("mixed", lambda t: 0.8 * np.exp(-(t**3)) + 0.2 * np.exp(-((5 * t) ** 3))),
    ],
)
@pytest.mark.parametrize("changes", [(), (Change("shock", 4, date(2026, 6, 1), date(2026, 7, 1)),)])
def test_other_lives_follow_their_distributions_also_when_drawn_by_thinning(family, survival, changes):
    lives = first_lives(one_part(PartSpec("P", 1500, 3, 3, family=family, changes=changes), machines=6000))
    unit = 1500 / integrate.quad(survival, 0, 20, points=[0.2, 1])[0]
    assert stats.kstest(lives + 0.5, lambda t: 1 - survival(t / unit)).pvalue > 0.01


def test_a_step_lasts_and_a_shock_passes():
    shock = Change("shock", 3, date(2023, 3, 1), date(2023, 5, 31))
    options = {"models": DAYS, "doubled_parts": ("P",), "doubled_on": date(2025, 1, 1)}
    network = one_part(replace(RANDOM, changes=(shock,)), **options)
    spans = [("2022-01-01", "2023-02-28"), ("2023-03-01", "2023-05-31"), ("2023-06-01", "2024-12-31")]
    rates = [daily_rate(network, *span) for span in [*spans, ("2025-01-01", "2025-12-31")]]
    assert rates == pytest.approx([0.01, 0.03, 0.01, 0.02], rel=0.04)
    assert network.true_forecast(20)["P"] == pytest.approx(2000 * 365 * 0.02, rel=0.01)
    assert network.changes.kind.tolist() == ["shock", "step"]


def test_a_bad_batch_follows_the_parts_that_were_installed_then():
    batch = Change("batch", 4, date(2020, 1, 1), date(2020, 12, 31))
    repairs = one_part(replace(RANDOM, changes=(batch,)), models=DAYS).repairs
    life = -repairs.groupby("machine_id", observed=True).failed_on.diff(-1).dt.days
    assert life.groupby(repairs.failed_on.dt.year).mean()[[2019, 2020, 2021]].tolist() == pytest.approx(
        [100, 25, 100], rel=0.06
    )


def test_a_campaign_reaches_its_share_once_and_renews_the_part():
    campaign = Change("campaign", 0.6, date(2024, 3, 1), date(2024, 4, 30))
    network = one_part(PartSpec("P", 400, 500, 500, changes=(campaign,)), models=DAYS)
    assert daily_rate(network, "2024-03-01", "2024-04-30", reason="preventive") * 61 == pytest.approx(0.6, abs=0.03)
    repairs = network.repairs
    recalled = repairs[repairs.reason == "preventive"]
    assert recalled.machine_id.is_unique
    assert recalled.failed_on.between("2024-03-01", "2024-04-30").all()
    next_life = -repairs.groupby("machine_id", observed=True).failed_on.diff(-1).dt.days
    assert next_life[recalled.index].between(390, 405).all()


@pytest.mark.slow
def test_rates_wander_as_far_as_asked():
    parts = tuple(PartSpec(f"P{number}", 10, 1, 1) for number in range(100))
    network = simulate(Scenario(machines=100, models=DAYS, parts=parts, oldest_years=2, wander=0.3))
    old = network.machines.machine_id[network.machines.commissioned_on < "2024-12-01"]
    repairs = network.repairs[network.repairs.machine_id.isin(old)]
    monthly = repairs.groupby(["part_no", repairs.failed_on.dt.strftime("%Y-%m")], observed=True).size().unstack()
    noise = (1 / monthly["2025-12"] + 1 / monthly["2024-12"]).mean()
    assert np.sqrt(np.log(monthly["2025-12"] / monthly["2024-12"]).var() - noise) == pytest.approx(0.3, rel=0.2)


def test_a_machines_wear_is_shared_by_its_parts():
    parts = (PartSpec("A", 500, 500, 500), PartSpec("B", 800, 500, 500))
    network = simulate(Scenario(machines=3000, parts=parts, wear_cv=0.3))
    repairs = network.repairs.merge(network.machines).query("commissioned_on < '2021'")
    lives = repairs.pivot_table("meter", "machine_id", "part_no", "min", observed=True)
    assert lives.A.std() / lives.A.mean() == pytest.approx(0.3, rel=0.08)
    assert (lives.B / lives.A).between(1.55, 1.65).all()


def test_a_set_is_changed_at_its_first_failure():
    network = one_part(PartSpec("P", 1000, 2, 2, positions=4, in_sets=True))
    assert first_lives(network).mean() == pytest.approx(1000 / np.sqrt(4), rel=0.06)
    assert set(network.repairs.quantity) == set(network.future.quantity) == {4}
    assert [network.demand()["P"], network.true_forecast(5)["P"]] == pytest.approx([2000 * 2 * 4] * 2, rel=0.03)


def test_owners_leave_after_the_warranty_and_nobody_writes_it_down():
    network = one_part(RANDOM, machines=6000, leaving_share=0.2, reading_months=1)
    assert network.machines.retired_on.isna().all()
    last = network.readings.groupby("machine_id", observed=False).read_on.max()
    age = (pd.Timestamp("2025-12-31") - network.machines.commissioned_on).dt.days.to_numpy() / 365.25
    stayed, chance = (last == "2025-12-31").to_numpy(), 0.8 ** np.maximum(age - 2, 0)
    assert stayed[age < 2].all()
    assert stayed[age > 2].mean() == pytest.approx(chance[age > 2].mean(), abs=0.02)
    assert not network.future.machine_id.isin(last.index[~stayed]).any()
    assert network.true_forecast(5)["P"] == pytest.approx(network.demand()["P"], rel=0.02)


def test_machines_retire_by_age_and_plans_announce_what_happens():
    scenario = Scenario(machines=3000, parts=(RANDOM,), **EVEN, **TROUBLES["turnover"], plan_retirements=True)
    dated, tabled, silent = (simulate(replace(scenario, plans=plans)) for plans in ("register", "table", None))
    register, today = dated.machines, pd.Timestamp("2025-12-31")
    age = (today - silent.machines.commissioned_on).dt.days / 365.25
    gone = stats.weibull_min(4, scale=9 / special.gamma(1.25)).cdf(age).mean()
    assert silent.machines.retired_on.notna().mean() == pytest.approx(gone, abs=0.02)
    assert tabled.machines.equals(silent.machines)
    assert len(silent.machines) == 3000
    assert dated.plans.empty
    assert tabled.plans.deliveries.sum() == (register.commissioned_on > today).sum() == 240
    assert tabled.plans.retirements.sum() == (register.retired_on > today).sum() > 100
    end = register.retired_on.fillna(pd.Timestamp("2026-12-31"))
    years = (end - register.commissioned_on.clip(lower=today)).dt.days.clip(lower=0).sum() / 365
    assert [silent.demand()["P"], silent.true_forecast(5)["P"]] == pytest.approx([10 * years] * 2, rel=0.02)


def test_the_long_tail_has_log_normal_rates_around_the_median_asked_for():
    lives = simulate(Scenario(parts=3000, tail_share=1, tail_rate=0.01)).laws
    life = stats.weibull_min(lives.b1, scale=lives.mean_life_first / special.gamma(1 + 1 / lives.b1))
    yearly = -life.logsf(4000) / 4
    assert stats.kstest(yearly, stats.lognorm(2, scale=0.01).cdf).pvalue > 0.01
