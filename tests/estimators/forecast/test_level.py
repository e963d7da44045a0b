import numpy as np
import pytest

from estimators.forecast.frailty import SHARED_EVIDENCE, gamma_frailty
from estimators.forecast.level import (
    DRIFTS,
    LevelLikelihood,
    LevelPrior,
    filter_level,
    filter_levels,
    learn_level_prior,
)

QUARTERS = np.full(24, 0.25)


def level_of(failures, prior=None):
    return (prior or LevelPrior.default()).level(filter_level(np.array(failures, float), 400 * QUARTERS, QUARTERS))


def test_without_drift_the_level_is_the_poisson_rate_with_its_standard_error():
    failures, default = np.random.default_rng(0).poisson(50, 24), LevelPrior.default()
    found = level_of(failures, LevelPrior(np.eye(5)[0], np.eye(5)[0], default.levels))
    assert found.mean[0] == pytest.approx(failures.sum() / 2400, rel=0.01)
    assert 1 < found.error[0] * failures.sum() < 2, "a jump may have come a moment ago"


@pytest.mark.parametrize(
    ("failures", "level"),
    [([50] * 20 + [100] * 4, 1.0), ([50] * 20 + [500, 50, 50, 50], 0.5), ([100] * 18 + [25] * 6, 0.25)],
    ids=["a lasting rise", "a burst", "a lasting fall"],
)
def test_a_lasting_change_is_followed_and_a_burst_is_not(failures, level):
    assert level_of(failures).mean[0] == pytest.approx(level, rel=0.1)


@pytest.mark.parametrize("drift", [0, 3])
def test_the_catalogues_drift_is_learned(drift):
    rng = np.random.default_rng(drift)
    paths = np.exp(np.cumsum(rng.normal(0, DRIFTS[drift] / 2, (30, 24)), axis=1))
    found = [filter_level(rng.poisson(100 * path) * 1.0, 400 * QUARTERS, QUARTERS) for path in paths]
    prior = learn_level_prior(LevelLikelihood.joined(found), np.ones(30), np.full(30, np.inf), 6)
    assert prior.drifts[drift] > 0.6


@pytest.mark.parametrize(("listed", "error"), [(True, 0.12), (False, 0.2)])
def test_rare_parts_get_the_gamma_poisson_posterior_mean(listed, error):
    """With rates from Gamma(a, b), a part with n failures in exposure E has the mean rate (a + n) / (b + E).

    A catalogue that lacks its never-failed parts says less of the rarest ones.
    """
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.gamma(0.5, 2, (20_000, 1)) / 4, (20_000, 4))
    rows, parts = np.unique(counts if listed else counts[counts.any(axis=1)], axis=0, return_counts=True)
    likelihood = filter_levels(rows * 1.0, np.full(rows.shape, 250.0), np.ones(4))
    prior = learn_level_prior(likelihood, parts * 1.0, np.full(len(rows), np.inf if listed else 1000), 4)
    mean, total = prior.level(likelihood).mean * 1000, rows.sum(axis=1)
    for n in range(0 if listed else 1, 4):
        assert np.average(mean[total == n], weights=parts[total == n]) == pytest.approx((0.5 + n) / 1.5, rel=error)


def test_frailty_is_found_where_it_is_and_only_there():
    rng = np.random.default_rng(0)
    expected, frailty = rng.uniform(2, 20, 2000), rng.gamma(4, 0.25, 2000)
    found = gamma_frailty(failures := rng.poisson(expected * frailty), expected, SHARED_EVIDENCE)
    assert found.spread == pytest.approx(0.25, rel=0.2)
    assert found.mean == pytest.approx((failures + 4) / (expected + 4), rel=0.15)
    assert gamma_frailty(rng.poisson(expected), expected, SHARED_EVIDENCE).spread == 0
