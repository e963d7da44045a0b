import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.distributions import Normal, Weibull
from estimators.gamma_life import effective_size, gamma_life, life_for_gamma, sample_size


@pytest.mark.parametrize("v", [0.1, 0.3])
def test_the_sources_table_holds_whatever_v_is(shared, v):
    table = pd.read_csv(shared / "reference" / "gamma.csv")
    found = [gamma_life(Normal(900, 900 * v), 4, stats.norm.cdf(2 * ratio)).gamma for ratio in table.z_over_sqrt_n]
    assert np.round(100 * np.array(found), 1).tolist() == table.gamma_percent.tolist()


@pytest.mark.parametrize(("two_sided", "z"), [(False, 1.281552), (True, 1.644854)])
def test_the_life_is_the_lower_limit_of_the_mean(two_sided, z):
    found = gamma_life(Normal(4000, 1200), effective_size(1200, 240), two_sided=two_sided)
    assert (found.z, found.k, found.life) == pytest.approx((z, 1 - z * 0.06, 4000 - z * 240))


def test_a_weibull_distribution_takes_the_same_limit_and_its_own_gamma():
    distribution = stats.weibull_min(2, scale=100)
    found = gamma_life(Weibull(2, 100), effective_size(distribution.std(), 5))
    assert (found.life, found.gamma) == pytest.approx((distribution.mean() - 1.281552 * 5, distribution.sf(found.life)))


def test_too_little_evidence_gives_a_reason_and_no_life():
    found = gamma_life(Weibull(1, 100), 1)
    assert found.k < 0 and (found.life, found.gamma) == (None, None) and "too uncertain" in found.reason


def test_life_for_a_chosen_gamma():
    assert life_for_gamma(Weibull(2, 100), 0.9) == pytest.approx(stats.weibull_min.isf(0.9, 2, scale=100))
    assert life_for_gamma(Normal(100, 20), 0.9) == pytest.approx(stats.norm.isf(0.9, 100, 20))
    assert life_for_gamma(Normal(100, 33), 0.9999) is None


@pytest.mark.parametrize("precision", [0.01, 0.05, 0.2])
def test_the_sample_size_is_the_least_that_is_precise_enough(precision):
    size, distribution = sample_size(0.3, precision), Normal(1, 0.3)
    assert gamma_life(distribution, size - 1).k < 1 - precision <= gamma_life(distribution, size).k
