import numpy as np
import pytest

from estimators.forecast.current_rate import DRIFTS, EVEN_WEIGHTS, filter_rate, learn_drift_weights

QUARTERS = np.full(24, 0.25)


def rate_of(failures, weights=EVEN_WEIGHTS):
    return filter_rate(np.array(failures, float), 400 * QUARTERS, QUARTERS).under(weights)


def test_without_drift_the_rate_is_the_poisson_rate_with_its_standard_error():
    failures = np.random.default_rng(0).poisson(50, 24)
    found = rate_of(failures, np.eye(1, EVEN_WEIGHTS.size).reshape(EVEN_WEIGHTS.shape))
    assert found.mean == pytest.approx(failures.sum() / 2400, rel=0.01)
    assert 1 < found.error * failures.sum() < 2, "a jump may have come a moment ago"


@pytest.mark.parametrize(
    ("failures", "rate"),
    [([50] * 20 + [100] * 4, 1.0), ([50] * 20 + [500, 50, 50, 50], 0.5), ([100] * 18 + [25] * 6, 0.25)],
    ids=["a lasting rise", "a burst", "a lasting fall"],
)
def test_a_lasting_change_is_followed_and_a_burst_is_not(failures, rate):
    assert rate_of(failures).mean == pytest.approx(rate, rel=0.1)


@pytest.mark.parametrize("failures", [4, 25, 400])
def test_a_single_period_gives_about_the_gamma_posterior(failures):
    """With a flat prior on ln rate, n failures in an exposure of 1 give Gamma(n, 1)."""
    found = filter_rate(np.array([failures], float), np.ones(1), np.array([1 / 12])).under(EVEN_WEIGHTS)
    assert found.mean == pytest.approx(failures, rel=0.25)
    assert found.error < 1 / failures + 0.6, "one month may be a shock"


@pytest.mark.parametrize("drift", [0, 3])
def test_the_catalogues_drift_is_learned(drift):
    rng = np.random.default_rng(drift)
    paths = np.exp(np.cumsum(rng.normal(0, DRIFTS[drift] / 2, (30, 24)), axis=1))
    found = [filter_rate(rng.poisson(100 * path) * 1.0, 400 * QUARTERS, QUARTERS) for path in paths]
    assert learn_drift_weights(found)[drift].sum() > 0.6
