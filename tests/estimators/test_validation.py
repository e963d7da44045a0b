import pickle

import numpy as np
import pytest

from estimators.validation import InvalidLifeError, life_data


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (([1, -2], [1, 1]), "life must not be negative (at index 1)"),
        (([np.nan], [1]), "life must be a finite number (at index 0)"),
        (([np.inf], [0]), "life must be a finite number (at index 0)"),
        (([1, 2], [1, 2]), "failed must be 0 or 1 (at index 1)"),
        (([1], [np.nan]), "failed must be 0 or 1 (at index 0)"),
        (([1], [1], [-1]), "count must not be negative (at index 0)"),
        (([1], [1], [1e300]), "count must not be above 1e15 (at index 0)"),
        (([1], [1], [1], [-1]), "entry must not be negative (at index 0)"),
        (([1], [1], [1], [2]), "entry must not be above life (at index 0)"),
        (([1, 2], [1]), "failed has 1 values, but life has 2"),
        (([[1]], [1]), "life must be one-dimensional"),
        ((["long"], [1]), "life must hold only numbers"),
    ],
)
def test_invalid_columns_are_refused_with_the_cause(columns, message):
    with pytest.raises(ValueError) as caught:
        life_data(*columns)
    assert str(caught.value) == message


def test_the_error_can_cross_between_processes():
    assert str(pickle.loads(pickle.dumps(InvalidLifeError("life", "is bad", 3)))) == "life is bad (at index 3)"


def test_merging_joins_only_rows_that_are_alike():
    data = life_data([5, 2, 5, 5, 5], [1, 1, 0, 1, 1], [1, 2, 3, 4.5, 6], [0, 0, 0, 0, 1]).merged()
    rows = list(zip(data.life, data.failed, data.count, data.entry, strict=True))
    assert rows == [(2, True, 2, 0), (5, False, 3, 0), (5, True, 5.5, 0), (5, True, 6, 1)]
    assert (data.failures, data.censored) == (13.5, 3)
