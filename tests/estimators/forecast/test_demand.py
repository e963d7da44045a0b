from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.bayes.part_model import PartModel, pooled_model
from estimators.bayes.priors import Hyperprior
from estimators.distributions import Weibull
from estimators.forecast.dealer_effects import accelerated
from estimators.forecast.demand import Usage, forecast_demand
from estimators.recurrent.fit import fit_histories
from estimators.recurrent.histories import Histories, PartDistributions
from estimators.recurrent.lives import draw_lives, recorded_lives
from tests.estimators.renewals import observe, simulate

YEAR = np.array([[0.0, 1.0]])


def certain(first, later):
    def distributions(form):
        return PartDistributions(Weibull.with_mean(*map(form, first)), (Weibull.with_mean(*map(form, later)),))

    best = distributions(float)
    return PartModel(best, best, best, best, distributions(lambda value: np.full((2, 1), float(value))), 0.0, 1.0)


def usage(annual, unreported=0.0, dealers=1):
    zeros = np.zeros(len(annual))
    return Usage(annual, zeros, unreported + zeros, np.arange(len(annual)) % dealers, dealers, 0.0)


def forecast(model, lives, machine, use, windows=YEAR):
    return forecast_demand(model, lives, machine, use, windows, np.random.default_rng(0))


def test_exponential_lives_give_poisson_demand():
    rng = np.random.default_rng(0)
    end, annual = rng.uniform(0, 5, 50), rng.uniform(0.5, 2, 50)
    histories, machine = observe(simulate(rng, end, 2, (1, 0.4), (1, 0.4)), end, 2)
    windows = np.array([[0, 1], [0.5, 0.6]])
    found = forecast(certain((1, 0.4), (1, 0.4)), recorded_lives(histories), machine, usage(annual), windows)
    assert found.mean[-1] == pytest.approx(2 * annual.sum() / 0.4 * np.array([1, 0.1]), rel=0.003)
    assert found.variance[-1] == pytest.approx(found.mean[-1], rel=0.02)


def test_abernethys_bearing_cages(shared):
    """With 300 h more on each survivor, the published distribution expects 5.058 failures."""
    table = pd.read_csv(shared / "data/lives/bearing-cages.csv").query("failed == 0")
    end, none = np.repeat(table.life.to_numpy(float), table["count"]), np.zeros(0, dtype=np.intp)
    histories = Histories(0 * end, end, np.ones(len(end), dtype=np.intp), none, none * 1.0, none == 0, none)
    model = certain((2.03532, Weibull(2.03532, 11792.2).mean), (2, 1e9))
    found = forecast(model, recorded_lives(histories), np.arange(len(end)), usage(np.full(len(end), 300.0)))
    assert found.mean[-1, 0] == pytest.approx(5.058, rel=0.002)


@pytest.mark.parametrize(
    ("first", "later", "options"),
    [
        ((3, 4.0), (2, 2.4), {}),
        ((4, 0.5), (4, 0.25), {}),
        ((0.7, 3.0), (0.7, 2.0), {}),
        ((3, 2.0), (2, 1.0), {"unreported": 0.6}),
        ((3, 2.0), (3, 1.5), {"preventive": lambda rng, size: np.full(size, 1.2)}),
        ((3, 2.0), (3, 1.5), {"preventive": lambda rng, size: rng.exponential(2, size)}),
        ((3, 2.0), (3, 1.5), {"hidden": True}),
        ((3, 3.0), (3, 2.5), {"years_on_record": 1}),
    ],
)
def test_mean_and_variance_match_simulation(first, later, options):
    """The machines are split among 300 dealers, whose errors measure the variance."""
    rng, unreported = np.random.default_rng(3), options.get("unreported", 0.0)
    size = 3000 if "hidden" in options else 12_000
    annual, years = rng.lognormal(0, 0.3, size), rng.uniform(0, 6, size)
    end = annual * years
    events = simulate(rng, end + unreported + annual, 4, first, later, options.get("preventive"))
    start = annual * np.maximum(years - 1, 0) if "years_on_record" in options else None
    histories, machine = observe(events, end, 4, "hidden" in options, start)
    model = certain(first, later)
    found = forecast(model, draw_lives(histories, model.weibull, 8, rng), machine, usage(annual, unreported, 300))
    actual = np.bincount(events[0][events[2] > end[events[0]] + unreported] % 300)
    assert found.mean[-1, 0] == pytest.approx(actual.sum(), abs=3 * found.variance[-1, 0] ** 0.5)
    assert found.variance[:-1, 0].mean() == pytest.approx(np.var(actual - found.mean[:-1, 0]), rel=0.25)


def test_uncertain_use_widens_the_interval_by_its_own_size():
    end = np.ones(100)
    histories, machine = observe(simulate(np.random.default_rng(0), end, 1, (1, 0.5), (1, 0.5)), end, 1)
    unsure = replace(usage(end), cv=np.full(100, 0.3), common_cv=0.1)
    found = forecast(certain((1, 0.5), (1, 0.5)), recorded_lives(histories), machine, unsure)
    assert found.variance[-1, 0] == pytest.approx(200 + 100 * (2 * 0.3) ** 2 + (200 * 0.1) ** 2, rel=0.02)


def test_intervals_allow_for_the_error_of_a_fit_to_few_failures():
    """A young fleet of 100 with about ten failures, forecast far beyond the ages seen."""
    errors = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        end = rng.uniform(0, 2, 100)
        events = simulate(rng, end + 1.5, 1, (2.5, 2.8), (2.5, 2.2))
        histories, machine = observe(events, end, 1)
        unpooled = fit_histories(histories, rng)
        model = pooled_model(unpooled, Hyperprior().prior(unpooled.rough_life), histories.shares, rng)
        found = forecast(model, recorded_lives(histories), machine, usage(np.full(100, 1.5)))
        errors.append((found.mean[-1, 0] - (events[2] > end[events[0]]).sum()) / found.variance[-1, 0] ** 0.5)
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.3


def test_a_dealer_with_poor_repairs_is_forecast_more_parts_and_equal_dealers_are_left_alone():
    rng = np.random.default_rng(0)
    end = rng.uniform(2, 8, 600)
    usual, poor = (simulate(rng, end + 1, 2, (3, 2.0), (3, mean)) for mean in (1.5, 0.8))
    mixed = [np.concatenate([a[usual[0] % 3 > 0], b[poor[0] % 3 == 0]]) for a, b in zip(usual, poor, strict=True)]
    for events in (usual, mixed):
        histories, machine = observe(events, end, 2)
        unpooled, lives = fit_histories(histories, rng), recorded_lives(histories)
        model = pooled_model(unpooled, Hyperprior().prior(unpooled.rough_life), histories.shares, rng)
        inputs = accelerated(model.distributions, lives, machine, usage(np.ones(600), dealers=3))
        assert (inputs[0] is lives) == (events is usual)
        actual = np.bincount(events[0][events[2] > end[events[0]]] % 3)
        assert forecast(model, *inputs).mean[:3, 0] == pytest.approx(actual, rel=0.12)
