import numpy as np
import pytest

from estimators.recurrent.repair_quality import dealer_lives, relative_life
from estimators.validation import life_data
from tests.estimators.renewals import draw


def test_limits_cover_each_dealers_true_q_nine_times_in_ten():
    rng, true = np.random.default_rng(0), np.array([0.4, 0.8, 1.1])
    dealer, covered, estimates = np.repeat(np.arange(3), 60), [], []
    for _ in range(200):
        life, watched = draw(rng, 2.5, 1000 * true[dealer], 180), rng.uniform(0, 1500, 180)
        data = life_data(np.minimum(life, watched), life < watched)
        found = dealer_lives(data, dealer, 3, 2.2, rng.normal(1000, 30), 30)
        covered.append((found.low < true) & (true < found.high))
        estimates.append(found.q)
    assert 0.87 < np.mean(covered) < 0.96
    assert np.mean(estimates, axis=0) == pytest.approx(true, rel=0.03)


def test_a_dealer_without_failures_has_only_a_lower_limit():
    found = dealer_lives(life_data([5, 9, 7, 8], [1, 1, 0, 0]), np.array([0, 0, 1, 1]), 2, 2.0, 10, 0)
    assert np.isnan([found.q[1], found.high[1]]).all()
    assert 0 < found.low[1] < 1


def test_four_times_the_failures_at_shape_two_is_half_the_life():
    factor, low, high = relative_life(np.array([40.0, 80.0]), np.array([10.0, 10.0]), np.array([2.0, 3.0]))
    assert factor == pytest.approx(0.5)
    assert low < 0.5 < high < 0.55
    assert relative_life(np.zeros(1), np.ones(1), np.ones(1)) is None
