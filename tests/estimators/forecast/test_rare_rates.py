import numpy as np
import pytest

from estimators.forecast.rare_rates import shrunk_rates


@pytest.mark.parametrize(("listed", "error"), [(True, 0.12), (False, 0.2)])
def test_rare_parts_get_the_gamma_poisson_posterior(listed, error):
    """With rates from Gamma(a, b), a part with n failures in exposure E has the rate Gamma(a + n, b + E).

    A catalogue that lacks its never-failed parts says less of the rarest ones.
    """
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.gamma(0.5, 2, 10_000))
    counts = counts[listed | (counts > 0)]
    mean, cv2 = shrunk_rates(counts * 1.0, np.full(len(counts), 1000.0), np.full(len(counts), listed))
    for n in range(0 if listed else 1, 4):
        assert 1000 * mean[counts == n][0] == pytest.approx((0.5 + n) / 1.5, rel=error)
        assert cv2[counts == n][0] == pytest.approx(1 / (0.5 + n), rel=3 * error)


@pytest.mark.parametrize("listed", [True, False])
def test_a_lone_part_keeps_about_its_own_rate(listed):
    mean, cv2 = shrunk_rates(np.array([4.0]), np.array([1000.0]), np.array([listed]))
    assert 1000 * mean[0] == pytest.approx(4, rel=0.1) and cv2[0] == pytest.approx(1 / 4, rel=0.4)
