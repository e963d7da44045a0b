"""Orders, surplus, transfers and the purchase plan, on cases worked by hand."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.pipeline.planning.demands import DAYS, Stocked, at_level, count, forecast, used


def test_the_order_is_the_level_less_the_position_in_whole_packs_and_at_least_the_minimum():
    demand = forecast(np.full((4, 1), 12), pack_size=[1, 5, 4, 5], min_order_qty=[0, 0, 9, 20], unit_cost=[1, 2, 3, 4])
    counts = [
        count("D0", "P0", 2, on_order=3, backordered=1),
        count("D0", "P1", 4),
        count("D0", "P2", 9),
        count("D0", "P3", 10),
    ]
    found = at_level(10, demand, counts)
    assert found.orders.order_qty.tolist() == [6, 10, 12, 0]
    assert found.orders.note.notna().tolist() == [False, True, True, False]
    totals = found.network[["order_lines", "order_qty", "order_value", "supplier_order_value", "stock_value"]]
    assert totals.tolist() == [3, 28, 62, 62, 100]


def test_a_missing_count_is_unknown_and_an_old_one_is_flagged():
    counts = [count("D0", "P0", 0, days_ago=60), count("d 0", "P1", 1, days_ago=61)]
    counts += [count("Depot", "P0", 1), count("D0", "P9", 7)]
    found = at_level(3, forecast(np.full((4, 2), 12)), counts)
    orders = found.orders.loc["D0"]
    assert orders.count_state.tolist() == ["current", "old", "missing", "missing", "current"]
    np.testing.assert_equal(orders.order_qty.tolist(), [3, 2, np.nan, np.nan, np.nan])
    assert orders.on_hand.P9 == 7 and np.isnan(orders.surplus.P9)
    assert [word in note for word, note in zip(("Depot", "P9"), found.notes, strict=True)] == [True] * 2
    summary = found.stock_summary
    assert (summary.uncounted.tolist(), summary.old_counts.tolist()) == ([2, 4, 6], [1, 0, 1])
    np.testing.assert_equal(summary.order_value.tolist(), [500, np.nan, 500])
    assert found.network.fill_rate_now == pytest.approx(np.exp(-12 * 30 / 365) / 2, abs=1e-6)


def test_surplus_and_dead_stock_go_to_the_dealers_who_need_them():
    counts = [
        count("D0", "P0", 9),
        count("D1", "P0", 0),
        count("D2", "P0", 3),
        count("D3", "P0", 4),
        count("D4", "P0", 1, on_order=20),
    ]
    found = at_level(5, forecast([[12, 12, 12, np.nan, 12]]), counts)
    orders = found.orders.xs("P0", level="part_no")
    assert orders.surplus.tolist() == [4, 0, 0, 4, 0]
    assert orders.is_dead.tolist() == [False, False, False, True, False]
    assert found.transfers.quantity["P0"].to_dict() == {("D0", "D1"): 4, ("D3", "D1"): 1, ("D3", "D2"): 2}
    assert orders.needed_by.tolist() == ["D1", None, None, "D2", None]
    assert found.network[["surplus_value", "dead_value", "cancel_value"]].tolist() == [800, 400, 1600]


def test_stock_that_the_season_will_need_is_no_surplus_and_is_bought_before_it():
    demand = forecast([[120, 120]], season=[0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0], lead_time_days=45)
    found = Stocked(demand, [count("D0", "P0", 50), count("D1", "P0", 0)], fill_rate=0.95, months_ahead=1)
    assert found.orders[["stock_level", "order_qty", "surplus"]].eq(0).all(axis=None)
    plan = found.purchase_plan.order_qty["D1", "P0"]
    assert plan.index[0].month == 5 and plan[:"2026-06"].sum() > 120 * 45 / 62


@pytest.mark.parametrize(
    ("every", "expected"),
    [(0, DAYS + 30 * (np.arange(12) == 0)), (100, [30, 0, 0, 100, 0, 0, 100, 0, 0, 100, 0, 0])],
)
def test_the_plan_is_todays_order_and_then_what_is_used(every, expected):
    found = at_level(200, forecast([[365, 365]]), [count("D0", "P0", 170)], order_every_days=every)
    plan = found.purchase_plan.xs("P0", level="part_no")
    by_month = plan.order_qty.unstack(0).reindex(found.demand.months[:-1]).fillna(0)
    assert by_month.D0.tolist() == list(expected)
    assert by_month.D1.sum() == sum(expected) - 30
    assert plan.is_counted.groupby("dealer").all().tolist() == [True, False]


def test_the_warehouse_orders_what_the_dealers_take_today_and_only_its_order_leaves_the_network():
    counts = [count("D0", "P0", 0), count("D1", "P0", 1), count("CENTRAL", "P0", 2, on_order=1)]
    found = Stocked(forecast([[50, 30]], lead_time_days=60), counts, warehouse={"name": "Central"})
    orders, central = found.orders.xs("P0", level="part_no"), found.warehouse_stock.stock_level.item()
    to_dealers = found.table().sum() - 1
    assert central > 10 and orders.order_qty.Central == central - 3 + to_dealers
    assert orders.dealers_order.dropna().to_dict() == {"Central": to_dealers}
    assert found.network.supplier_order_value == 100 * orders.order_qty.Central
    assert found.network.order_value == orders.order_value.sum()
    assert found.network.stock_value == found.stock.stock_value.sum() + found.warehouse_stock.stock_value.sum()
    bought = found.purchase_plan.order_qty["Central"].sum()
    assert bought == pytest.approx(orders.order_qty.Central + 80, abs=3)


@pytest.mark.parametrize(("on_hand", "surplus"), [(10, 0), (21, 0), (22, 1), (30, 9)])
def test_the_rest_of_a_pack_is_no_surplus(on_hand, surplus):
    """With 9 left, a pack of 12 had to be bought: 21 pieces come of ordering as told."""
    found = at_level(10, forecast([[12]], pack_size=12), [count("D0", "P0", on_hand)])
    assert found.orders.surplus.item() == surplus


@pytest.mark.parametrize(("at_dealers", "surplus"), [((5, 5), 20), ((0, 2), 12), ((0, 0), 10)])
def test_what_dealers_order_today_is_no_surplus_at_the_warehouse(at_dealers, surplus):
    counts = [count("D0", "P0", at_dealers[0]), count("D1", "P0", at_dealers[1]), count("Warehouse", "P0", 20)]
    found = at_level(5, forecast([[1, 1]]), counts, warehouse={})
    assert found.orders.stock_level.tolist() == [5, 5, 0]
    assert found.orders.surplus["Warehouse", "P0"] == surplus


@pytest.mark.parametrize(
    ("on_hand", "on_order", "pack", "surplus", "to_cancel"),
    [(3, 30, 1, 0, 11), (25, 30, 1, 3, 30), (3, 30, 10, 0, 10), (21, 10, 10, 0, 0), (3, 19, 1, 0, 0)],
)
def test_surplus_lies_on_the_shelf_and_the_rest_could_be_cancelled(on_hand, on_order, pack, surplus, to_cancel):
    line = at_level(22, forecast([[12]], pack_size=pack), [count("D0", "P0", on_hand, on_order=on_order)]).orders.iloc[
        0
    ]
    assert (line.order_qty, line.surplus, line.cancel_qty) == (0, surplus, to_cancel)
    assert (f"{to_cancel} of those on order could be cancelled" in (line.note or "")) == bool(to_cancel)


@settings(max_examples=15, deadline=None, derandomize=True, phases=[Phase.generate])
@given(
    st.tuples(st.integers(0, 20), st.integers(0, 9), st.integers(0, 3), st.integers(0, 9)),
    st.lists(st.tuples(st.sampled_from(["D0", "D1"]), st.integers(0, 12), st.integers(1, 6)), max_size=8),
)
def test_the_order_agrees_with_taking_the_parts_off_the_shelf_one_by_one(counted, issues):
    shelf, coming, owed, counted_ago = counted
    counts = [count("D0", "P0", shelf, counted_ago, on_order=coming, backordered=owed)]
    taken = sum(pieces for dealer, days_ago, pieces in issues if dealer == "D0" and days_ago < counted_ago)
    for _ in range(taken):
        if shelf:
            shelf -= 1
        elif coming:
            coming -= 1
    use = [row for dealer, days_ago, pieces in issues for row in used(dealer, "P0", [days_ago], pieces)]
    orders = at_level(10, forecast([[12, 12]]), counts, use=use).orders
    line = orders.loc["D0", "P0"]
    assert (line.on_hand, line.used_since_count) == (counted[0], taken)
    assert (line.order_qty, line.surplus) == (max(10 + owed - shelf - coming, 0), max(shelf - owed - 10, 0))
    assert ("taken as empty" in (line.note or "")) == (taken > counted[0] + counted[1])
    assert np.isnan(orders.used_since_count["D1", "P0"])


def test_the_dealers_use_reaches_the_warehouse_once_as_their_order():
    counts = [count("D0", "P0", 5, days_ago=9), count("Warehouse", "P0", 20, days_ago=9)]
    orders = at_level(5, forecast([[1]]), counts, warehouse={}, use=used("D0", "P0", [1, 2, 3])).orders
    central = orders.loc["Warehouse", "P0"]
    assert (central.used_since_count, central.dealers_order, central.surplus) == (0, 3, 17)


def test_an_open_order_without_a_count_is_shown_and_orders_nothing():
    open_orders = [("D0", "P0", 4), ("D0", "P0", 2), ("D0", "P1", 3), ("Depot", "P0", 1)]
    found = at_level(5, forecast([[12], [12]]), [count("D0", "P1", 1, on_order=3)], open_orders=open_orders)
    np.testing.assert_equal(found.orders[["on_order", "order_qty"]].to_numpy().tolist(), [[6, np.nan], [3, 1]])
    assert found.orders.count_state.tolist() == ["missing", "current"] and "Depot" in found.notes[0]


def test_a_part_in_recorded_use_or_in_bulk_is_never_dead():
    demand = forecast(np.full((4, 1), 0.001), is_bulk=[False, False, False, True])
    use = used("D0", "P0", [400]) + used("D0", "P1", [1000])
    found = Stocked(demand, [count("D0", f"P{part}", 9) for part in range(4)], use=use, service_level=0.9)
    assert found.orders.is_dead.tolist() == [False, True, True, False]
    assert found.orders.surplus.tolist() == [9, 9, 9, 0]


def test_a_part_whose_terms_are_in_doubt_is_not_dead_and_says_why():
    demand = forecast([[0.001], [12]], doubt="Is it one of a set?")
    orders = Stocked(demand, [count("D0", "P0", 3), count("D0", "P1", 50)], service_level=0.95).orders
    assert orders.surplus.tolist() == [0, 47] and not orders.is_dead.any()
    assert orders.note.tolist() == ["Is it one of a set?"] * 2


def test_the_last_stock_of_a_part_that_is_no_longer_made_is_kept_while_it_is_needed():
    counts = [count("D0", "P0", 40, on_order=10), count("D1", "P0", 2)]
    orders = at_level(5, forecast([[12, np.nan]], discontinued=True), counts).orders
    assert orders[["surplus", "cancel_qty"]].to_numpy().tolist() == [[0, 0], [2, 0]]
    assert orders.note.str.contains("no longer available").all()


def test_slow_parts_add_up_in_the_warehouses_plan():
    found = at_level(1, forecast(np.full((1, 20), 0.3)), [], warehouse={})
    assert found.purchase_plan.order_qty.groupby("dealer").sum().to_dict() == {"Warehouse": 6}


def test_a_warehouse_with_a_dealers_name_is_kept_apart():
    found = Stocked(forecast([[5, 5]]), [count("D0", "P0", 1)], warehouse={"name": "d0"}, months_ahead=12)
    assert found.orders.on_hand.dropna().to_dict() == {("D0", "P0"): 1}
    assert len(found.orders) == 3 and "dealer's name" in found.notes[0]
