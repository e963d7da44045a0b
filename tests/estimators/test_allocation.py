import numpy as np
import pytest

from estimators.allocation import allocate

RATES, HOURS, TARGETS = np.array([12, 6, 2]) / 20_000, [4, 10, 30], (0.9, 100, 0.992)


def test_the_worked_example():
    found = allocate(RATES, HOURS, *TARGETS)
    assert found.allowed_system_failure_rate == pytest.approx(0.00105361, abs=5e-9)
    assert found.failure_share == pytest.approx([0.6, 0.3, 0.1])
    assert found.allowed_failure_rate == pytest.approx(0.00105361 * np.array([0.6, 0.3, 0.1]), rel=1e-5)
    assert (found.system_repair_hours, found.mtbf) == pytest.approx((8.4, 1000))
    assert found.availability == pytest.approx(0.991670, abs=5e-7)
    assert found.allowed_repair_hours == pytest.approx([4.480, 8.961, 26.882], abs=5e-4)
    assert found.meets_repair == (True, False, False)
    assert (found.meets_rate.all(), found.meets_system_rate, found.meets_availability) == (True, True, False)


@pytest.mark.parametrize(
    ("shares", "expected", "meets"),
    [("equal", [1 / 3] * 3, [False, True, True]), ([70, 20, 10], [0.7, 0.2, 0.1], [True, False, True])],
)
def test_other_shares_tell_the_elements_apart(shares, expected, meets):
    found = allocate(RATES, HOURS, *TARGETS, shares)
    assert found.allocated_share == pytest.approx(expected)
    assert found.meets_rate.tolist() == meets


def test_a_system_at_its_allowances_exactly_meets_its_targets():
    rng = np.random.default_rng(1)
    for size in range(1, 30):
        shares = rng.random(size)
        rates = allocate(rng.random(size), np.ones(size), *TARGETS, shares).allowed_failure_rate
        found = allocate(rates, allocate(rates, np.ones(size), *TARGETS).allowed_repair_hours, *TARGETS, shares)
        assert (found.survival_probability, found.availability) == pytest.approx((0.9, 0.992))
        assert all([*found.meets_rate, *found.meets_repair, found.meets_system_rate, found.meets_availability])


def test_the_meter_unit_does_not_change_availability():
    found = allocate(RATES / 40, HOURS, 0.9, 4000, 0.992, units_per_hour=40)
    assert found.availability == pytest.approx(0.991670, abs=5e-7)
    assert found.allowed_repair_hours == pytest.approx([4.480, 8.961, 26.882], abs=5e-4)


def test_unknown_repair_times_and_elements_that_never_fail():
    found = allocate([0.003, 0.001, 0], [2, np.nan, np.nan], *TARGETS)
    assert found.meets_repair == (False, None, True)
    assert found.allowed_repair_hours[2] == np.inf and found.meets_rate[2]
    assert (found.system_repair_hours, found.repair_known_share, found.availability) == pytest.approx(
        (2, 0.75, 1 / 1.008)
    )
    unknown = allocate([0.003], [np.nan], *TARGETS)
    assert (unknown.system_repair_hours, unknown.availability, unknown.meets_availability) == (None, None, None)


def test_a_system_that_never_fails():
    found = allocate([0, 0], [np.nan, 3], *TARGETS)
    assert (found.mtbf, found.availability, found.meets_system_rate) == (None, 1, True)
    assert found.allocated_share.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], [], *TARGETS), "at least one failure rate"),
        (([-1], [1], *TARGETS), "failure rates must be"),
        ((RATES, [1], *TARGETS), "3 repair times are needed"),
        ((RATES, HOURS, 1, 100, 0.9), "the survival probability must be"),
        ((RATES, HOURS, *TARGETS, [0, 0, 0]), "at least one share"),
        ((RATES, HOURS, *TARGETS, "fair"), "shares must be observed"),
    ],
)
def test_impossible_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        allocate(*arguments)
