import numpy as np
import pytest

from estimators.inventory.surges import Surges, tally_surges


def catalogue(chance):
    """600 parts of all sizes, with a season and a growth that the forecast knows of."""
    rng = np.random.default_rng(0)
    expected = np.exp(rng.normal(4, 1.5, (600, 1))) * np.tile([0.5, 1, 2, 1], 6) * np.linspace(1, 3, 24)
    factor = np.where(rng.random(expected.shape) < chance, 3, 1)
    return Surges.of(sum(map(tally_surges, rng.poisson(expected * factor), 7 * expected)))


def test_a_calm_catalogue_has_no_surges():
    assert catalogue(0).share < 0.001


def test_the_chance_and_size_of_simulated_surges_are_found():
    found = catalogue(0.02)
    assert (found.chance, found.factor) == (pytest.approx(0.02, rel=0.2), pytest.approx(3, rel=0.05))


def test_short_and_empty_records_show_nothing():
    assert Surges.of(tally_surges(np.ones(3), np.ones(3)) + tally_surges(np.zeros(9), np.zeros(9))) == Surges()
