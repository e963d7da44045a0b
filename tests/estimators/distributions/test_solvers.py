import numpy as np
import pytest
from lifelines import WeibullFitter
from scipy import optimize, stats

from estimators.distributions import CANDIDATES, Normal, Weibull
from estimators.validation import life_data
from tests.estimators.samples import observed


@pytest.mark.parametrize("shape", [0.3, 1, 3.5, 20])
@pytest.mark.parametrize("design", [{}, {"censor_by": 2}, {"censor_by": 3, "enter_by": 0.8, "weighted": True}])
def test_weibull_solver_matches_lifelines(shape, design):
    rng = np.random.default_rng(1)
    data = observed(rng, rng.weibull(shape, 300), **design)
    theirs = WeibullFitter().fit(data.life, data.failed, entry=data.entry, weights=data.count)
    distribution = Weibull.solve(data)
    assert (distribution.shape, distribution.scale) == pytest.approx((theirs.rho_, theirs.lambda_), rel=3e-4)


def test_normal_solver_gives_the_sample_moments_of_complete_lives():
    lives = np.random.default_rng(2).normal(50, 7, 40)
    distribution = Normal.solve(life_data(lives, np.ones(40)))
    assert (distribution.mean, distribution.sd) == pytest.approx((lives.mean(), lives.std()), rel=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_normal_solver_matches_a_direct_search_with_scipy(seed):
    rng = np.random.default_rng(seed)
    data = observed(rng, rng.normal(1, 0.25, 200), censor_by=2, enter_by=1, weighted=True)

    def loss(point):
        ends = np.where(data.failed, stats.norm.logpdf(data.life, *point), stats.norm.logsf(data.life, *point))
        return -data.count @ (ends - np.where(data.entry > 0, stats.norm.logsf(data.entry, *point), 0))

    distribution = Normal.solve(data)
    found = optimize.minimize(loss, [1, 0.25], method="Nelder-Mead", options={"xatol": 1e-7})
    assert (distribution.mean, distribution.sd) == pytest.approx(found.x, rel=1e-5)


@pytest.mark.parametrize("candidate", CANDIDATES.values())
@pytest.mark.parametrize(
    ("life", "failed"),
    [([], []), ([1, 2], [0, 0]), ([1, 2, 3], [0, 0, 1]), ([4, 4], [1, 1]), ([0, 3], [1, 0]), ([1000, 1001], [1, 1])],
)
def test_no_distribution_where_no_sensible_maximum_exists(candidate, life, failed):
    assert candidate.solve(life_data(life, failed)) is None
