import numpy as np
import pytest

from estimators.distributions import Weibull
from estimators.recurrent.histories import PartDistributions
from estimators.recurrent.unknown_age import FAILED, RUNNING, UnknownAge
from tests.estimators.renewals import observe, simulate

FIRST, LATER, OPENS, CLOSES = (3.0, 2.0), (1.6, 1.1), 3.0, 6.0


def unknown_age(first, later):
    end = np.full(50, CLOSES)
    events = simulate(np.random.default_rng(0), end, 1, first, later)
    histories, _ = observe(events, end, 1, start=np.full(50, OPENS))
    return UnknownAge(histories, PartDistributions(Weibull.with_mean(*first), (Weibull.with_mean(*later),)))


@pytest.fixture(scope="module")
def simulated():
    """For 100,000 positions: when the part in place at the opening went in, and when it came out."""
    machine, _, age, _, _ = simulate(np.random.default_rng(1), np.full(100_000, 20.0), 1, FIRST, LATER)
    went_in, came_out = np.zeros(100_000), np.full(100_000, np.inf)
    np.maximum.at(went_in, machine[age <= OPENS], age[age <= OPENS])
    np.minimum.at(came_out, machine[age > OPENS], age[age > OPENS])
    return went_in, came_out


def test_exponential_lives_forget_their_history():
    use = np.array([0.1, 1.0, 2.5])
    for outcome, factor in ((RUNNING, 1), (FAILED, 1 / 2)):
        found = unknown_age((1, 2), (1, 2)).log_probability(np.full(3, OPENS), OPENS + use, np.full(3, outcome))
        assert np.exp(found) == pytest.approx(factor * np.exp(-use / 2), rel=1e-4)


def test_survival_of_the_part_of_unknown_age_matches_simulation(simulated):
    ages = OPENS + np.array([0.2, 0.7, 1.5])
    found = unknown_age(FIRST, LATER).log_probability(np.full(3, OPENS), ages, np.full(3, RUNNING))
    assert np.exp(found) == pytest.approx([(simulated[1] > age).mean() for age in ages], abs=0.005)


def test_drawn_ages_match_simulation(simulated):
    went_in, came_out = (values[simulated[1] < CLOSES][:30_000] for values in simulated)
    start, outcome = np.full(len(came_out), OPENS), np.full(len(came_out), FAILED)
    drawn = unknown_age(FIRST, LATER).draw_installation_age(start, came_out, outcome, np.random.default_rng(2))
    assert (drawn == 0).mean() == pytest.approx((went_in == 0).mean(), abs=0.007)
    late = came_out > OPENS + 1
    assert drawn[late].mean() == pytest.approx(went_in[late].mean(), abs=0.03)
    assert drawn.max() < OPENS
