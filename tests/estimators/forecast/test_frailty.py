import numpy as np
import pytest

from estimators.forecast.frailty import SHARED_EVIDENCE, gamma_frailty


def test_frailty_is_found_where_it_is_and_only_there():
    rng = np.random.default_rng(0)
    expected, frailty = rng.uniform(2, 20, 2000), rng.gamma(4, 0.25, 2000)
    found = gamma_frailty(failures := rng.poisson(expected * frailty), expected, SHARED_EVIDENCE)
    assert found.spread == pytest.approx(0.25, rel=0.2)
    assert found.mean == pytest.approx((failures + 4) / (expected + 4), rel=0.15)
    assert gamma_frailty(rng.poisson(expected), expected, SHARED_EVIDENCE).spread == 0
