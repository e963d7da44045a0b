import numpy as np
import pytest

from estimators.bayes.posterior import posterior_of
from estimators.bayes.priors import Hyperprior
from estimators.recurrent.fit import fit_histories
from tests.estimators.renewals import observe, simulate


def fitted(positions, first, later, machines=300, hidden=False, years_on_record=None, unit=1.0, **options):
    rng = np.random.default_rng(7)
    use, years = unit * rng.lognormal(0, 0.3, machines), rng.uniform(0, 8, machines)
    first, later = (first[0], first[1] * unit), (later[0], later[1] * unit)
    events = simulate(rng, use * years, positions, first, later, **options)
    start = use * np.maximum(years - years_on_record, 0) if years_on_record else None
    unpooled = fit_histories(observe(events, use * years, positions, hidden, start)[0], rng)
    assert unpooled.converged
    return unpooled, posterior_of(
        unpooled.likelihood, Hyperprior().prior(unpooled.rough_life), np.array(unpooled.start)
    )


@pytest.mark.parametrize(
    ("positions", "first", "later", "log"),
    [
        (2, (3.0, 3.0), (1.5, 1.8), {}),
        (2, (3.0, 3.0), (1.5, 1.8), {"hidden": True}),
        (16, (3.0, 4.0), (2.0, 2.4), {"hidden": True}),
        (4, (1.0, 3.0), (1.0, 2.0), {"hidden": True}),
        (1, (3.0, 2.0), (2.0, 1.2), {"years_on_record": 3, "machines": 900}),
        (4, (3.5, 2.5), (3.0, 1.5), {"hidden": True, "years_on_record": 3}),
        (4, (3.0, 2.0), (3.0, 1.5), {"hidden": True, "preventive": lambda rng, size: np.full(size, 1.8)}),
    ],
)
def test_known_distributions_are_recovered_within_the_stated_error(positions, first, later, log):
    _, posterior = fitted(positions, first, later, **log)
    error, stated = posterior.mode - np.log([*first, *later]), np.sqrt(np.diag(posterior.covariance))
    assert (np.abs(error) < 3.5 * stated).all()
    assert stated.max() < 0.1


def test_published_fits_of_a_log_without_positions_describe_one_position():
    unpooled, _ = fitted(16, (3.0, 4.0), (2.0, 2.4), hidden=True)
    (own,) = unpooled.fleets
    first, later = own.first.fits.weibull.distribution, own.later.fits.weibull.distribution
    assert (first.shape, first.mean, later.mean) == pytest.approx((3.0, 4.0, 2.4), rel=0.06)
    assert later.shape == pytest.approx(2.0, rel=0.15)


def test_limits_of_drawn_lives_hold_the_true_shape_nine_times_in_ten():
    held = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        end = rng.uniform(2, 8, 80)
        histories, _ = observe(simulate(rng, end, 4, (3.0, 4.0), (2.0, 2.4)), end, 4, hidden=True)
        low, high = fit_histories(histories, rng).fleets[0].later.fits.weibull.limits["shape"]
        held.append(low < 2.0 < high)
    assert 0.8 <= np.mean(held) < 1


def test_hundreds_of_positions_without_their_early_history():
    _, posterior = fitted(300, (3.0, 14.0), (3.0, 10.0), machines=40, hidden=True, years_on_record=4)
    assert np.exp(posterior.mode[:2]) == pytest.approx([3.0, 14.0], rel=0.12)


@pytest.mark.parametrize("hidden", [False, True])
def test_new_and_repaired_parts_get_their_own_distributions(hidden):
    _, posterior = fitted(3, (3.0, 2.0), (3.0, 2.0), hidden=hidden, repaired=(2.0, 0.9))
    assert np.exp(posterior.mode[1::2]) == pytest.approx([2.0, 2.0, 0.9], rel=0.06)


@pytest.mark.parametrize("log", [{}, {"hidden": True, "years_on_record": 3}])
def test_the_unit_does_not_matter(log):
    small, large = (fitted(2, (2.5, 3.0), (2.0, 2.0), machines=60, unit=unit, **log)[1] for unit in (1e-6, 1e6))
    assert large.mode - small.mode == pytest.approx([0, np.log(1e12)] * 2, abs=1e-3)
