import numpy as np
import pytest
from scipy import stats

from estimators.inventory.demand_distribution import Counts

KNOWN = [stats.poisson(0.02), stats.poisson(4000), stats.nbinom(0.7, 0.2), stats.nbinom(50, 0.5), stats.binom(12, 0.7)]


def counts(mean, variance):
    return Counts(np.array([float(mean)]), np.array([float(variance)]))


@pytest.mark.parametrize("known", KNOWN)
def test_it_is_scipys_distribution(known):
    found = counts(known.mean(), known.var())
    support = np.arange(-1, known.ppf(1 - 1e-12) + 2)
    assert found.cdf(support) == pytest.approx(known.cdf(support), abs=1e-9)
    for probability in (0.001, 0.05, 0.5, 0.95, 0.9999):
        assert found.quantile(probability) == known.ppf(probability)


@pytest.mark.parametrize("known", KNOWN)
def test_backorders_have_the_moments_of_scipys_distribution(known):
    support = np.arange(known.ppf(1 - 1e-14) + 2)
    for stock in (0, 1, known.ppf(0.5), known.ppf(0.95)):
        expected = [np.maximum(support - stock, 0) ** power @ known.pmf(support) for power in (1, 2)]
        assert np.ravel(counts(known.mean(), known.var()).beyond(stock)) == pytest.approx(expected, rel=1e-6)


def test_the_search_for_a_quantile_ends_where_whole_numbers_run_out():
    assert counts(1e30, 1e30).quantile(0.95) == pytest.approx(1e30)


def test_certain_demand_needs_exactly_that_stock():
    assert Counts(np.array([0.0, 7.0]), np.zeros(2)).quantile(0.95).tolist() == [0, 7]
