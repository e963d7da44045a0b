import numpy as np
import pandas as pd
import pytest
import simpy
from scipy import special, stats

from estimators.distributions import Mixture, Normal, Weibull
from estimators.renewal import (
    alternating_renewal,
    approximate_renewal,
    general_renewal_function,
    printed_renewal,
    renewal_function,
)

ALL_HORIZONS = np.geomspace(1e-6, 1e5, 45)


def test_every_column_of_the_reference_table(shared):
    rows = list(pd.read_csv(shared / "reference" / "renewal.csv").itertuples())
    assert len(rows) == 64
    for row in rows:
        exact = renewal_function(row.t0, Weibull.with_mean(row.b1, 1), Weibull.with_mean(row.b2, row.q))
        assert exact == pytest.approx(row.exact, abs=2e-4)
        assert approximate_renewal(row.t0, row.q, row.b2) == pytest.approx(row.approximation, abs=6e-5)
        assert printed_renewal(row.t0, row.q, row.b2) == pytest.approx(row.as_printed, abs=6e-5)
        assert row.t0 < 2 or row.approximation == pytest.approx(exact, rel=0.07)


def test_exponential_lives_renew_at_a_constant_rate():
    assert renewal_function(7 * ALL_HORIZONS, Weibull(1, 7)) == pytest.approx(ALL_HORIZONS, rel=5e-4)


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.8, 2])
def test_smith_and_leadbetters_power_series(shape):
    times, orders = np.geomspace(1e-6, 2, 30), np.arange(1, 41)
    moments, terms = special.gamma(orders * shape + 1) / special.factorial(orders), []
    for n in range(40):
        terms.append(moments[n] - moments[:n] @ np.array(terms[::-1]))
    series = times[:, None] ** (orders * shape) @ (-((-1.0) ** orders) * terms / special.gamma(orders * shape + 1))
    assert renewal_function(times, Weibull(shape, 1)) == pytest.approx(series, rel=1e-4)


@pytest.mark.parametrize("v", [0.025, 0.1, 0.2])
def test_normal_lives_add_up_to_normal_sums(v):
    times, n = np.linspace(0.5, 30, 60), np.arange(60)[:, None]
    expected = stats.norm.cdf(times, 1 + 0.6 * n, v * np.sqrt(1 + 0.36 * n)).sum(axis=0)
    assert renewal_function(times, Normal(1, v), Normal(0.6, 0.6 * v)) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("shape", [0.5, 1.5, 4, 10])
@pytest.mark.parametrize("time", [300, 900])
def test_long_horizons_meet_the_asymptote(shape, time):
    later = Weibull.with_mean(shape, 0.5)
    expected = (time - 1) / 0.5 + (1 + (later.sd / 0.5) ** 2) / 2
    assert renewal_function(time, Weibull.with_mean(2, 1), later) == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("shape", [0.2, 0.5, 3, 10, 50])
def test_any_shape_and_horizon_stays_within_lordens_bounds(shape):
    distribution = Weibull.with_mean(shape, 1)
    found, failed = (
        renewal_function(ALL_HORIZONS, distribution),
        stats.weibull_min.cdf(ALL_HORIZONS, shape, scale=distribution.scale),
    )
    assert (np.diff(found) >= 0).all()
    assert (found >= np.maximum(failed, ALL_HORIZONS - 1) * 0.999).all()
    assert (found <= (ALL_HORIZONS + distribution.sd**2) * 1.001).all()
    assert (found * (1 - failed) <= failed * 1.001 + 1e-300).all()


def test_a_mixture_of_exponentials_has_a_closed_form():
    distribution, times = Mixture((Weibull(1, 1), Weibull(1, 0.1)), (0.3, 0.7)), np.geomspace(0.01, 100, 20)
    expected = times / distribution.mean + ((distribution.sd / distribution.mean) ** 2 - 1) / 2 * -np.expm1(
        -(0.3 * 10 + 0.7 * 1) * times
    )
    assert renewal_function(times, distribution) == pytest.approx(expected, rel=2e-4)


def test_the_general_process_agrees_with_simulation():
    distributions, times = [Weibull(3, 1), Weibull(0.8, 0.7), Weibull(5, 0.2), Weibull(2, 0.4)], np.array([0.5, 1.5, 4])
    rng = np.random.default_rng(1)
    ends = np.cumsum(
        [
            distribution.scale * rng.weibull(distribution.shape, 100_000)
            for distribution in distributions + distributions[-1:] * 25
        ],
        axis=0,
    )
    counts = np.array([(ends <= time).sum(axis=0) for time in times])
    error = general_renewal_function(times, distributions) - counts.mean(axis=1)
    assert (np.abs(error) < 4 * stats.sem(counts, axis=1)).all()


@pytest.mark.parametrize("repair", [1e-4, 0.02, 2])
def test_the_alternating_process_of_exponentials_has_a_closed_form(repair):
    times, rate = np.array([0, 0.1, 1, 5, 400]), 1 + 1 / repair
    process, steady = alternating_renewal(times, Weibull(1, 1), Weibull(1, repair)), 1 / (1 + repair)
    assert 1 - process.availability == pytest.approx((1 - steady) * -np.expm1(-rate * times), rel=1e-3)
    assert process.failures == pytest.approx(steady * times - (1 - steady) * np.expm1(-rate * times) / rate, rel=1e-4)
    assert process.long_run_availability == pytest.approx(steady)


def test_the_alternating_process_agrees_with_simpy():
    rng, world, times = np.random.default_rng(2), simpy.Environment(), [0.5, 1, 2, 5]
    failures, up = np.zeros(10_000), np.ones(10_000)

    def position(index):
        yield world.timeout(rng.weibull(3))
        while True:
            failures[index], up[index] = failures[index] + 1, 0
            yield world.timeout(0.3 * rng.weibull(1.5))
            up[index] = 1
            yield world.timeout(0.7 * rng.weibull(2))

    for index in range(up.size):
        world.process(position(index))
    process = alternating_renewal(times, Weibull(3, 1), Weibull(1.5, 0.3), Weibull(2, 0.7))
    for time, expected, available in zip(times, process.failures, process.availability, strict=True):
        world.run(until=time)
        assert expected == pytest.approx(failures.mean(), abs=4 * stats.sem(failures))
        assert available == pytest.approx(up.mean(), abs=4 * stats.sem(up))


def test_times_keep_their_shape_and_order():
    assert renewal_function([[3, 0], [1, 3]], Weibull(1, 1)) == pytest.approx(np.array([[3, 0], [1, 3]]), rel=1e-4)
    assert renewal_function([], Weibull(1, 1)).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: renewal_function([-1], Weibull(2, 1)), "times must be finite"),
        (lambda: renewal_function([np.nan], Weibull(2, 1)), "times must be finite"),
        (lambda: renewal_function([1e12], Weibull(2, 1)), "mean lives"),
        (lambda: renewal_function([1], Normal(-1, 1)), "the mean life must be"),
        (lambda: general_renewal_function([1], []), "at least one distribution"),
        (lambda: approximate_renewal(2, 0, 2), "q must be a finite number above 0"),
    ],
)
def test_impossible_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
