import numpy as np
import pytest

from estimators.forecast.anchor import TRUSTS, Record, anchored, learn_trust, trust_evidence

QUARTERS = np.full(24, 0.25)
USE = np.linspace(100, 200, 24)


def catalogue_trust(true_trust, wander, periods=24):
    """Each of 30 parts has a modelled trend of its own, and its rate follows that to the power ``true_trust``."""
    rng, evidence = np.random.default_rng(0), []
    for trend in rng.choice([-0.1, 0.1], 30):
        modelled = np.exp(trend * np.arange(-12, 12))
        failures = rng.poisson(USE * modelled**true_trust * np.exp(np.cumsum(rng.normal(0, wander / 2, 24))))
        tables = (each[None, -periods:] for each in (failures, USE * modelled, USE))
        evidence.append(trust_evidence(Record(QUARTERS[:periods], *tables)))
    return learn_trust(evidence) @ TRUSTS


@pytest.mark.parametrize(("true_trust", "wander"), [(1, 0), (1, 0.1), (0.5, 0.1), (0, 0.1), (0, 0)])
def test_the_trust_is_the_share_of_the_modelled_change_that_came_true(true_trust, wander):
    assert catalogue_trust(true_trust, wander) == pytest.approx(true_trust, abs=0.12)


def test_with_no_past_the_trust_is_near_a_half():
    assert catalogue_trust(1, 0, periods=4) == pytest.approx(0.5, abs=0.1)


@pytest.mark.parametrize(("case", "expected"), [(0, 1000), (2, 2000), (5, 4000)])
def test_the_change_counts_to_the_power_of_the_trust(case, expected):
    found = anchored(1000, 4000, np.eye(len(TRUSTS))[case])
    assert (found.expected, found.cv2) == pytest.approx((expected, 0), rel=0.001)


@pytest.mark.parametrize(("parts", "trust"), [(30, 2 / 3), (150, 1)])
def test_a_third_of_the_parts_lower_the_trust_only_in_a_small_catalogue(parts, trust):
    against, holds = np.where(np.eye(len(TRUSTS))[[0, -1]], 0.0, -20)
    assert learn_trust([against, holds, holds] * (parts // 3)) @ TRUSTS == pytest.approx(trust, abs=0.05)


def test_a_model_whose_records_end_early_is_anchored_to_its_own_last_months():
    """The first model's rate went from 1 to 2 and its records ended a year ago. The second has none: it keeps its 7."""
    use = np.array([[1.0] * 20 + [0] * 4, [0] * 24])
    record = Record(QUARTERS, 0 * use, use * np.repeat([1, 2], 12), use)
    assert record.without_change(np.array([50.0, 7]), np.array([10.0, 1]), 0.5) == pytest.approx(2 * 10 + 7)
