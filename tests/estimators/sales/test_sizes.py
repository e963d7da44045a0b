import doctest

import numpy as np
import pytest

from estimators.sales import sizes


@pytest.mark.parametrize(("mean", "cv2"), [(1, 0), (1.2, 0.2), (3.7, 0.5), (2500, 1)])
def test_whole_sizes_keep_the_mean_and_most_of_the_variance(mean, cv2):
    (size,), (share,) = sizes.size_distribution(np.array([mean], float), np.array([cv2], float))
    assert (size.min() >= 1, share.sum(), share @ size) == pytest.approx((True, 1, mean), rel=1e-5)
    assert share @ (size - mean) ** 2 == pytest.approx(cv2 * mean**2, rel=0.2)


def test_the_example_runs():
    assert doctest.testmod(sizes) == (0, 2)
