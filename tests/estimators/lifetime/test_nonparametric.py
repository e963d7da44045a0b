import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy import stats

from estimators.distributions import Normal, Weibull
from estimators.lifetime.nonparametric import Goodness, goodness_of_fit, kaplan_meier
from estimators.validation import life_data
from tests.estimators.samples import observed


def share_called_poor(draw, size, runs, **design):
    rng = np.random.default_rng(size)
    samples = (observed(rng, draw(rng, size), **design) for _ in range(runs))
    return np.mean(
        [goodness_of_fit(data, distribution).poor for data in samples if (distribution := Weibull.solve(data))]
    )


@pytest.mark.parametrize("late", [False, True])
def test_kaplan_meier_matches_lifelines(late):
    rng = np.random.default_rng(1)
    life, failed, count = np.ceil(30 * rng.weibull(2, 200)), rng.random(200) < 0.7, rng.integers(1, 4, 200)
    entry = np.floor(life * rng.random(200)) * (rng.random(200) < 0.5) * late
    curve = kaplan_meier(life_data(life, failed, count, entry))
    theirs = KaplanMeierFitter(alpha=0.1).fit(life, failed, entry=entry, weights=count)
    assert (curve.age[0], curve.age[-1]) == (0, life.max())
    assert curve.survival == pytest.approx(theirs.survival_function_.loc[curve.age].iloc[:, 0].to_numpy())
    assert np.c_[curve.low, curve.high] == pytest.approx(theirs.confidence_interval_.loc[curve.age].to_numpy())
    assert curve.at_risk[1:].tolist() == [count[(entry < age) & (age <= life)].sum() for age in curve.age[1:]]


def test_samples_without_failures():
    assert kaplan_meier(life_data([], [])).survival.tolist() == [1]
    assert kaplan_meier(life_data([0, 4], [0, 0])).low.tolist() == [1, 1]
    assert goodness_of_fit(life_data([], []), Weibull(2, 1)) == Goodness(0, False)


def test_distance_is_kolmogorovs_for_complete_lives():
    lives = np.random.default_rng(2).weibull(2, 500)
    expected = stats.kstest(lives, stats.weibull_min(3).cdf).statistic
    assert goodness_of_fit(life_data(lives, np.ones(500)), Weibull(3, 1)) == Goodness(pytest.approx(expected), True)


@pytest.mark.parametrize(("size", "runs"), [(10, 300), (50, 300), (500, 200), (30_000, 10)])
@pytest.mark.parametrize("design", [{}, {"censor_by": 3}, {"censor_by": 0.5}, {"censor_by": 3, "enter_by": 1}])
def test_true_distributions_are_rarely_called_poor(size, runs, design):
    assert share_called_poor(lambda rng, n: rng.weibull(1.5, n), size, runs, **design) <= 0.02


@pytest.mark.parametrize(("size", "design"), [(150, {}), (200, {"censor_by": 3}), (1000, {"enter_by": 1})])
def test_two_failure_modes_are_called_poor(size, design):
    def draw(rng, n):
        return np.where(rng.random(n) < 0.4, 0.25 * rng.weibull(4, n), 1.2 * rng.weibull(5, n))

    assert share_called_poor(draw, size, 100, **design) >= 0.95


def test_a_certain_but_small_gap_is_not_poor():
    lives = np.random.default_rng(3).gamma(2, 1, 100_000)
    data = life_data(lives, np.ones(lives.size))
    distribution = Weibull.solve(data)
    assert stats.kstest(lives, stats.weibull_min(distribution.shape, scale=distribution.scale).cdf).pvalue < 1e-9
    assert not goodness_of_fit(data, distribution).poor


def test_a_large_gap_in_a_tiny_sample_is_not_poor():
    goodness = goodness_of_fit(life_data([1, 1.1, 1.2, 9], [1, 1, 1, 1]), Normal(3, 3))
    assert goodness.distance > 0.3 and not goodness.poor


@pytest.mark.parametrize("distribution", [Weibull(50, 1e-9), Weibull(50, 1e9), Normal(1e6, 1)])
def test_a_wildly_wrong_distribution_is_poor(distribution):
    assert goodness_of_fit(life_data(np.arange(1, 101), np.ones(100)), distribution).poor
