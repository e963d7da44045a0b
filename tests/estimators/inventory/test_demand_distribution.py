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


def test_poisson_fill_rates_are_those_of_the_printed_table():
    """With a mean of 2, the cumulative Poisson table reads 0.1353, 0.4060, 0.6767, 0.8571 and 0.9473."""
    assert counts(2, 2).fill_rate(np.arange(6)) == pytest.approx([0, 0.1353, 0.406, 0.6767, 0.8571, 0.9473], abs=5e-5)


@pytest.mark.parametrize(("shape", "stock"), [(0.7, 3), (0.7, 9), (5, 4)])
def test_with_an_uncertain_rate_the_fill_rate_is_that_of_simulated_shelves(shape, stock):
    """Each shelf draws its own rate. A request is met if fewer than ``stock`` came in the lead time before it."""
    rng, mean, span, met = np.random.default_rng(0), 2, 60, []
    for rate in stats.gamma.ppf((np.arange(1500) + 0.5) / 1500, shape, scale=mean / shape):
        times = np.sort(rng.uniform(-1, span, rng.poisson(rate * (span + 1))))
        on_order = np.arange(len(times)) - np.searchsorted(times, times - 1)
        met.append(on_order[times > 0] < stock)
    assert counts(mean, mean + mean**2 / shape).fill_rate(stock) == pytest.approx(np.concatenate(met).mean(), abs=0.006)


def test_certain_demand_needs_exactly_that_stock():
    assert Counts(np.array([0.0, 7.0]), np.zeros(2)).quantile(0.95).tolist() == [0, 7]
