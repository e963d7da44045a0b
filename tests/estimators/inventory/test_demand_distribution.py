import numpy as np
import pytest
from scipy import stats

from estimators.inventory.demand_distribution import Counts

LAWS = [stats.poisson(0.02), stats.poisson(4000), stats.nbinom(0.7, 0.2), stats.nbinom(50, 0.5), stats.binom(12, 0.7)]


@pytest.mark.parametrize("law", LAWS)
def test_it_is_scipys_distribution(law):
    counts = Counts(np.array([law.mean()]), np.array([law.var()]))
    support = np.arange(-1, law.ppf(1 - 1e-12) + 2)
    assert counts.cdf(support) == pytest.approx(law.cdf(support), abs=1e-9)
    for probability in (0.001, 0.05, 0.5, 0.95, 0.9999):
        assert counts.quantile(probability) == law.ppf(probability)
    stock = law.ppf(0.9) + 1
    assert counts.fill_rate(stock) == pytest.approx((support * law.pmf(support))[support <= stock].sum() / law.mean())


def test_certain_demand_needs_exactly_that_stock():
    assert Counts(np.array([0.0, 7.0]), np.zeros(2)).quantile(0.95).tolist() == [0, 7]
