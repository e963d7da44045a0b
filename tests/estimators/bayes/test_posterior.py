import numpy as np
import pytest
from scipy import special, stats

from estimators.bayes.likelihood import ExactLikelihood
from estimators.bayes.posterior import posterior_of
from estimators.bayes.priors import MEAN, QUALITY, SHAPE, Hyperprior, ParameterEstimates, Prior, learn_hyperprior
from estimators.distributions import Weibull
from estimators.validation import life_data

NO_LIVES = life_data([], [])


def test_the_boiled_down_likelihood_is_scipys():
    rng = np.random.default_rng(0)
    life, failed = 100 * rng.weibull(2, 500), rng.random(500) < 0.6
    entry = life * rng.random(500) * (rng.random(500) < 0.3)
    points = np.log([[0.5, 300, 1, 1], [2, 90, 1, 1], [3.3, 140, 1, 1], [7, 200, 1, 1]])
    expected = []
    for shape, mean in np.exp(points[:, :2]):
        distribution = stats.weibull_min(shape, scale=Weibull.with_mean(shape, mean).scale)
        expected.append(
            np.where(failed, distribution.logpdf(life), distribution.logsf(life)).sum()
            - distribution.logsf(entry).sum()
        )
    found = ExactLikelihood.of([life_data(life, failed, entry=entry), NO_LIVES]).log_likelihood()(points)
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=0.01)


@pytest.mark.parametrize("failures", [1, 3, 30])
def test_draws_of_a_constant_rate_follow_the_gamma_posterior(failures):
    data = life_data(np.full(50, 20.0), np.arange(50) < failures)
    constant_rate = Prior((0, np.log(100), 0, 0), (1e-3, 50, 0.1, 0.1))
    posterior = posterior_of(ExactLikelihood.of([data, NO_LIVES]), constant_rate, np.log([1, 100, 1, 100]))
    points, weights = posterior.sample()
    limits = stats.gamma(failures, scale=1 / 1000).ppf([0.05, 0.5, 0.95])
    assert weights @ (np.exp(-points[:, 1:2]) < limits) == pytest.approx([0.05, 0.5, 0.95], abs=0.01)


@pytest.mark.parametrize("ages", [[30.0], [10.0, 45.0, 80.0]])
def test_draws_follow_the_curved_posterior_of_few_failures_on_a_young_fleet(ages):
    """The expected quantiles come from summing scipy's likelihood over a grid."""
    log_shape, log_mean = np.meshgrid(np.linspace(-1.3, 3, 300), np.linspace(4, 20, 1500))
    weibull = stats.weibull_min(np.exp(log_shape), scale=np.exp(log_mean) / special.gamma(1 + np.exp(-log_shape)))
    density = sum(weibull.logpdf(age) for age in ages) + 500 * weibull.logsf(100)
    density = np.exp(density + stats.norm(np.log(2), 0.55).logpdf(log_shape) + stats.norm(6, 3).logpdf(log_mean))
    data = life_data([*ages, 100], [1] * len(ages) + [0], [1] * len(ages) + [500])
    prior = Hyperprior().prior(np.exp(6))
    points, weights = posterior_of(ExactLikelihood.of([data, NO_LIVES]), prior, np.array([0.5, 7, 0.5, 7])).sample()
    for column, grid in enumerate((log_shape, log_mean)):
        limits = np.quantile(grid, [0.05, 0.95], weights=density, method="inverted_cdf")
        assert weights @ (points[:, column, None] < limits) == pytest.approx([0.05, 0.95], abs=0.015)


def test_the_weight_of_own_data_grows_smoothly_with_failures():
    weights, shapes = [], []
    for count in [*range(2, 40), 2000]:
        life = stats.weibull_min(5).ppf((np.arange(count) + 0.5) / count)
        likelihood = ExactLikelihood.of([life_data(life, np.ones(count)), NO_LIVES])
        posterior = posterior_of(likelihood, Hyperprior().prior(1.0), np.zeros(4))
        weights.append(posterior.own_weight)
        shapes.append(np.exp(posterior.mode[0]))
    assert (np.diff(weights) > 0).all()
    assert (np.diff(weights[:-1], 2) < 0).all(), "each failure adds less than the one before: no threshold"
    assert 2 < shapes[0] < 4
    assert shapes[-1] == pytest.approx(5, rel=0.005)


def test_a_model_without_failures_takes_its_relatives_life_unless_it_has_outlived_it():
    relative = ParameterEstimates((np.log(3), np.log(1000), 0, 0), (400, 400, 0, 0))

    def mean_life(survived):
        likelihood = ExactLikelihood.of([life_data(np.full(30, survived), np.zeros(30)), NO_LIVES])
        return np.exp(posterior_of(likelihood, Hyperprior().prior(survived, [relative]), np.log([2, 1000] * 2)).mode[1])

    assert mean_life(20.0) == pytest.approx(1000, rel=0.06)
    assert mean_life(3000.0) > 5000


def test_the_catalogues_spread_is_told_apart_from_sampling_noise():
    rng = np.random.default_rng(0)
    centres = rng.normal([1.0, 8.0, 0.0, -0.4], [0.3, 2.0, 0.2, 0.25], (800, 1, 4))
    seen = centres + rng.normal(0, 0.15, (800, 3, 4)) + rng.normal(0, 0.2, (800, 3, 4))
    learned = learn_hyperprior([[ParameterEstimates(tuple(row), (25.0,) * 4) for row in part] for part in seen])
    assert (learned.centre[SHAPE], learned.centre[QUALITY]) == pytest.approx((1.0, -0.4), abs=0.04)
    assert learned.spread[SHAPE] == pytest.approx(np.hypot(0.3, 0.15), rel=0.08)
    assert learned.between_models[MEAN] == pytest.approx(0.15, rel=0.12)
