import numpy as np
import pandas as pd
import pytest

from estimators.distributions import Weibull
from estimators.forecast.conditional_renewal import ConditionalRenewal, PartsInService
from estimators.forecast.preventive import PreventiveHazard
from estimators.recurrent.histories import PartDistributions
from estimators.recurrent.lives import draw_lives
from estimators.recurrent.unknown_age import RUNNING
from tests.estimators.renewals import observe, simulate


def renewals(first, later, parts, use, preventive=None, level=1.0, next_ratio=None):
    hazards = [Weibull.with_mean(*each).cumulative_hazard for each in (first, later)]
    table = ConditionalRenewal(hazards, [1.0], preventive, parts, use, min(first[1], later[1]))
    return table.renewals(level, np.ones(len(use)) if next_ratio is None else next_ratio)


def originals(age, ratio=1.0):
    machine = np.arange(len(age))
    return PartsInService(machine, 0 * machine, age, np.ones(len(age)), ratio * np.ones(len(age)))


def test_exponential_lives_give_poisson_demand_at_each_machines_own_ratio():
    rng = np.random.default_rng(0)
    use, ratio = rng.uniform(0.5, 2, (50, 1)) * [0, 0.5, 1], rng.lognormal(0, 0.5, 50)
    found = renewals((1, 0.8), (1, 0.8), originals(rng.uniform(0, 5, 50), ratio), use, level=1.5, next_ratio=ratio)
    assert found.expected == pytest.approx(1.5 * ratio[:, None] * use / 0.8, rel=0.04)
    assert found.dispersion.mean() == pytest.approx(1, abs=0.1)


def test_abernethys_bearing_cages(shared):
    """With 300 h more on each survivor, the published distribution expects 5.058 failures."""
    table = pd.read_csv(shared / "data/lives/bearing-cages.csv").query("failed == 0")
    age = np.repeat(table.life.to_numpy(float), table["count"])
    life = 2.03532, Weibull(2.03532, 11792.2).mean
    found = renewals(life, (2, 1e9), originals(age), np.tile([0, 300.0], (len(age), 1)))
    assert found.expected[:, 1].sum() == pytest.approx(5.058, rel=0.003)


@pytest.mark.parametrize(
    ("first", "later", "options"),
    [
        ((3, 4.0), (2, 2.4), {}),
        ((4, 0.5), (4, 0.25), {}),
        ((0.7, 3.0), (0.7, 2.0), {}),
        ((3, 2.0), (2, 1.0), {"unreported": 0.6}),
        ((3, 2.0), (3, 1.5), {"preventive": lambda rng, size: np.full(size, 1.2)}),
        ((3, 2.0), (3, 1.5), {"preventive": lambda rng, size: rng.exponential(2, size)}),
        ((3, 3.0), (3, 2.5), {"years_on_record": 1}),
    ],
)
def test_mean_and_variance_of_failures_match_simulation(first, later, options):
    rng, unreported, size = np.random.default_rng(3), options.get("unreported", 0.0), 4000
    annual, years = rng.lognormal(0, 0.3, size), rng.uniform(0, 6, size)
    end = annual * years
    events = simulate(rng, end + unreported + annual, 2, first, later, options.get("preventive"))
    start = annual * np.maximum(years - 1, 0) if "years_on_record" in options else None
    histories, machine = observe(events, end, 2, start=start)
    lives = draw_lives(histories, PartDistributions(Weibull.with_mean(*first), (Weibull.with_mean(*later),)), 4, rng)
    now = lives.outcome == RUNNING
    parts = PartsInService(
        machine[lives.socket[now]], lives.stage[now], lives.life[now], lives.weight[now], now[now] * 1.0
    )
    preventive = PreventiveHazard.of(lives)
    found = renewals(first, later, parts, unreported + annual[:, None] * [0, 1], preventive)
    mean = np.diff(found.expected)[:, 0]
    actual = np.bincount(events[0][(events[2] > end[events[0]] + unreported) & events[3]], minlength=size)
    assert mean.sum() == pytest.approx(actual.sum(), abs=3 * (mean @ found.dispersion) ** 0.5)
    assert (mean * found.dispersion).mean() == pytest.approx(np.var(actual - mean), rel=0.2)
