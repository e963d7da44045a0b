import numpy as np
import pytest
from scipy import stats

from estimators.experts import expert_panel

GAP = np.nan


@pytest.mark.parametrize("seed", range(10))
def test_w_with_ties_matches_scipys_friedman_test(seed):
    table = np.random.default_rng(seed).integers(0, 4, (5, 7)) + np.arange(7) // 3
    theirs, found = stats.friedmanchisquare(*table.T), expert_panel(table).concordance
    assert (found.w, found.p_value) == pytest.approx((theirs.statistic / (5 * 6), theirs.pvalue))
    assert (found.experts, found.parts) == (5, 7)


def test_the_same_order_gives_one_and_the_opposite_zero():
    assert expert_panel([[1, 2, 2, 3], [10, 50, 50, 90]]).concordance.w == pytest.approx(1)
    assert expert_panel([[1, 2, 3], [3, 2, 1]]).concordance.w == 0


def test_an_incomplete_panel_uses_every_estimate_for_medians_and_a_full_block_for_w():
    table = [[9, GAP, GAP, GAP, GAP], [1, 2, 3, 4, GAP], [2, 4, 6, GAP, GAP], [3, 5, 7, 1, GAP]]
    panel = expert_panel(table)
    assert panel.median == pytest.approx([2.5, 4, 6, 2.5, GAP], nan_ok=True)
    assert panel.low == pytest.approx([1, 2, 3, 1, GAP], nan_ok=True)
    assert panel.high == pytest.approx([9, 5, 7, 4, GAP], nan_ok=True)
    assert panel.experts.tolist() == [4, 3, 3, 2, 0]
    assert (panel.concordance.w, panel.concordance.experts, panel.concordance.parts) == (1, 3, 3)


@pytest.mark.parametrize("table", [[[1, 2, 3]], [[1], [2]], [[1, 1], [2, 2]], [[1, 2, GAP], [GAP, 2, 3]]])
def test_no_w_where_nothing_can_be_compared(table):
    panel = expert_panel(table)
    assert panel.concordance is None
    assert panel.median == pytest.approx(np.nanmedian(table, axis=0))


@pytest.mark.parametrize("table", [[], [1, 2], [[-1]], [[np.inf]]])
def test_impossible_input(table):
    with pytest.raises(ValueError, match="estimates must be"):
        expert_panel(table)
