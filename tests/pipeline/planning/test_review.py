"""The last look at the orders, and the parts that are missing from them, on cases worked by hand."""

import numpy as np
import pandas as pd
import pytest

from pipeline.common.faults import Breakdown, Step
from tests.pipeline.planning.demands import AS_OF, Stocked, count, forecast, used

MONTHLY = range(0, 3 * 365, 30)
"""Days ago, for a part that is used about 12 times a year."""
USE = [row for part in ("P0", "P1", "P2") for row in used("D0", part, MONTHLY)]
EMPTY = [count("D0", part, 0) for part in ("P0", "P1", "P2")]


def ordered(counts=EMPTY, use=USE, more=None, yearly=12, **terms):
    """Three parts at one dealer. With 12 a year and 30 days to come, each has a stock level of 3."""
    demand = forecast(np.full((3, 1), yearly), **terms)
    return Stocked(demand, counts, use=use, service_level=0.95, months_ahead=12, **more or {})


def list_before(quantities, costs=100, days_ago=30):
    day = AS_OF - pd.Timedelta(days=days_ago)
    lines = pd.DataFrame({"dealer": "D0", "part_no": ["P0", "P1", "P2"], "trusted_qty": quantities})
    lines = lines.assign(trusted_cost=costs, trusted_on=day, previous_as_of=day, previous_counted_on=day)
    return {"previous": lines.assign(previous_qty=quantities, previous_on_order=0)}


def marked(found):
    return found.orders.query("needs_review").index.get_level_values("part_no").tolist()


def test_ordinary_lines_pass():
    found = ordered(pack_size=[1, 10, 24])
    assert found.orders.order_qty.tolist() == [3, 10, 24]
    assert marked(found) == [] and found.orders.review_reason.isna().all() and found.network.review_lines == 0


@pytest.mark.parametrize(
    "cause",
    [
        {"pack_size": [1, 1000, 1]},
        {"min_order_qty": [0, 60, 0]},
        {"lead_time_days": [30, 1300, 30]},
        {"yearly": [[12], [1200], [12]]},
        {"counts": [EMPTY[0], count("D0", "P1", 0, backordered=500)]},
        {"yearly": [[12], [1200], [12]], "use": USE + used("D0", "P1", [5], pieces=1200)},
        {"pack_size": [1, 1000, 1], "unit_cost": np.nan},
    ],
)
def test_years_of_use_are_marked_whatever_the_cause(cause):
    found = ordered(**cause)
    line = found.orders.loc["D0", "P1"]
    assert marked(found) == ["P1"] and f"{line.order_qty:,.0f} pieces would last" in line.review_reason
    np.testing.assert_equal(found.network[["review_lines", "review_value"]].tolist(), [1, line.order_value])


def test_a_cheap_box_a_floor_a_set_and_a_short_record_are_no_years_of_use():
    assert marked(ordered(pack_size=[100, 1, 1], unit_cost=[0.1, 50, 50])) == []
    assert marked(ordered(more={"parts": {"P0": {"min_stock": 50}}})) == []
    assert (
        marked(ordered(sizes=[{8: 1}] * 3, use=[row for p in "012" for row in used("D0", f"P{p}", [9, 900], 8)])) == []
    )
    assert marked(ordered(pack_size=[60, 1, 1], use=used("D0", "P0", range(0, 90, 9)))) == []


def test_a_dealer_is_compared_with_its_own_use_or_without_any_with_the_networks():
    use = used("D0", "P0", range(0, 730, 5)) + used("D1", "P0", [3, 700])
    counts = [count(dealer, "P0", 0) for dealer in ("D0", "D1", "D2")]
    found = Stocked(forecast([[12, 12, 12]], pack_size=50), counts, use=use, months_ahead=12)
    assert found.orders.needs_review.tolist() == [False, True, False]


def test_a_line_that_rests_on_a_doubt_says_which():
    counts = [count("D0", "P0", 0, doubt="Count."), *EMPTY[1:]]
    use = USE + used("D0", "P1", range(20), doubt="Log.") + used("D0", "P0", [1], doubt="Log.")
    found = ordered(counts, use, doubt=[None, None, "Price."], discontinued=[False, False, True])
    *reasons, last = found.orders.review_reason
    assert reasons == ["Count.", "Log."] and last.startswith("Price. The part is no longer available")
    full = ordered([count("D0", "P0", 3, doubt="Count.")]).orders.iloc[0]
    assert (full.needs_review, full.note) == (False, "Count.")


def test_the_warehouses_line_for_a_doubted_order_is_marked_too():
    counts = [count("D0", "P0", 0, backordered=20, doubt="Count."), count("Warehouse", "P0", 0)]
    found = ordered(counts, more={"warehouse": {}})
    assert found.orders.query("needs_review").index.tolist() == [("D0", "P0"), ("Warehouse", "P0")]


@pytest.mark.parametrize(
    ("before", "days_ago", "expected"),
    [([1, 1, 1], 10, ["P0", "P1"]), ([0, 0, 0], 10, ["P0", "P1"]), ([10, 10, 0], 10, []), ([1, 1, 1], 200, [])],
)
def test_a_total_that_has_multiplied_marks_its_causes_unless_use_explains_it(before, days_ago, expected):
    """Each of the two large lines is under two years of use, so only the list before shows them up."""
    found = ordered(more=list_before(before, days_ago=days_ago), min_order_qty=[24, 24, 0])
    assert found.orders.order_qty.tolist() == [24, 24, 3] and marked(found) == expected


def test_the_order_before_the_season_may_multiply():
    harvest = [row for part in ("P0", "P1", "P2") for row in used("D0", part, range(280, 320, 2))]
    assert marked(ordered(use=harvest + USE[:1] + USE[30:31], more=list_before([0, 0, 0]), min_order_qty=15)) == []


def test_a_price_that_has_multiplied_is_marked():
    found = ordered(more=list_before([3, 3, 3]), unit_cost=[120, 10_000, 100])
    assert marked(found) == ["P1"] and "10,000.00, and was 100.00" in found.orders.review_reason["D0", "P1"]


@pytest.mark.parametrize(("days_ago", "on_order", "replaces"), [(30, 0, True), (0, 0, False), (30, 2, False)])
def test_a_list_replaces_one_from_the_same_count_that_is_not_yet_on_order(days_ago, on_order, replaces):
    found = ordered([count("D0", "P0", 1, days_ago, on_order=on_order)], more=list_before([2, 0, 0]))
    assert ("replaces the order of 2 in the list of 2025-12-01" in (found.orders.note["D0", "P0"] or "")) == replaces
    assert found.stock_summary.replaces_as_of.notna().tolist() == [replaces] * 2


def test_a_part_that_failed_is_named_where_it_is_used_and_its_requests_are_not_met():
    """P7 is changed in pairs, 36 times a year, and the planned part 12 times: a quarter of the requests can be met."""
    use = used("D0", "P7", [*range(5, 365, 10)], pieces=2) + used("D0", "P0", [5, 370])
    demand, counts = forecast([[12, 12]]), [count("D0", "P0", 9), count("D0", "P7", 1)]
    whole = Stocked(demand, counts, use=use, months_ahead=12)
    found = Stocked(demand, counts, use=use, months_ahead=12, failed=[Breakdown("M", "P7", Step.FIT, "odd", "")])
    line = found.orders.query("not_computed")
    assert line.index.tolist() == [("D0", "P7")] and line.order_qty.isna().all() and line.on_hand.item() == 1
    assert "could not be computed" in line.note.item() and "72 a year" in line.note.item() and found.notes == []
    summary = found.stock_summary
    assert summary.missing_part_nos.tolist() == ["P7", None, "P7"] and "P7" in found.network.note
    assert (summary.fill_rate / whole.stock_summary.fill_rate).tolist() == pytest.approx([12 / 48, 1, 24 / 60])
    assert found.network.fill_rate_now == pytest.approx(whole.network.fill_rate_now / 4)
    assert summary.meets_target.tolist() == [False, True, False]


def test_a_part_that_failed_for_one_model_or_was_never_used_is_named_too():
    failed = [Breakdown("M", part_no, Step.FIT, "odd", "") for part_no in ("P0", "P9")]
    found = ordered([count("D0", "P0", 50)], more={"failed": failed}, yearly=[[2], [12], [12]])
    assert found.network.missing_part_nos == "P0, P9" and found.network.surplus_value == 0
    assert "may be too low" in found.orders.note["D0", "P0"] and "no order" in found.orders.note["D0", "P9"]
