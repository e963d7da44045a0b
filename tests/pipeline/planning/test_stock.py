"""Stock levels against exhaustive searches over scipy's distributions, and the rules that the settings select."""

import json
from dataclasses import replace
from functools import reduce
from itertools import product

import numpy as np
import pytest
from scipy import stats

from estimators.inventory import options
from pipeline.common.faults import Step
from pipeline.common.parallel import serial
from pipeline.planning import queues
from pipeline.planning.levels import stock_targets
from pipeline.settings import Settings, figure_settings
from tests.pipeline.planning.demands import Stocked, forecast

LEVELS, COUNTS = np.arange(14), np.arange(80)
CATALOGUE = np.outer([40, 12, 3, 0.3], [1, 0.5])
PRICES = [10, 200, 50, 2000]


def every_stock(*tables):
    """Return each figure's total for every combination of levels, given a row of figures for each part."""
    return (reduce(np.add.outer, table) for table in tables)


def small_case(seed):
    rng = np.random.default_rng(seed)
    yearly, price, lead = rng.uniform(2, 25, 4), rng.uniform(10, 300, 4), rng.choice([10.0, 30, 45], 4)
    pmf = stats.poisson.pmf(COUNTS, (yearly * lead / 365)[:, None])
    waiting = pmf @ np.maximum(COUNTS[:, None] - LEVELS, 0)
    return yearly, price, lead, pmf @ (COUNTS[:, None] < LEVELS), waiting


@pytest.mark.parametrize("seed", range(5))
def test_targets_and_budgets_match_exhaustive_search(seed):
    yearly, price, lead, met, waiting = small_case(seed)
    sets, downtime = np.array([1, 1, 4, 2]), np.array([5, 50, 20, 9])
    demand = forecast(
        yearly[:, None], [{k: 1} for k in sets], unit_cost=price, lead_time_days=lead, waiting_cost=downtime
    )
    value, fill, wait, cost = every_stock(
        (price * sets)[:, None] * LEVELS,
        met * yearly[:, None] / yearly.sum(),
        waiting * 365 / yearly.sum(),
        waiting * downtime[:, None] * 8766,
    )

    def reached(**settings):
        found = Stocked(demand, months_ahead=12, **settings)
        at = tuple(found.table()[:, 0] // sets)
        assert found.network[["stock_value", "fill_rate", "waiting_days"]].tolist() == pytest.approx(
            [value[at], fill[at], wait[at]], rel=1e-4
        )
        return at, found

    assert value[reached(fill_rate=0.9)[0]] == pytest.approx(value[fill >= 0.9].min())
    assert value[reached(waiting_days=0.5)[0]] == pytest.approx(value[wait <= 0.5].min())
    assert fill[reached(fill_rate=0.999, budget=1500)[0]] == pytest.approx(fill[value <= 1500].max())
    at, found = reached(budget=2000)
    assert cost[at] == pytest.approx(cost[value <= 2000].min())
    curve = found.stock_curve
    assert curve.query("is_chosen").downtime_cost_per_year.item() == pytest.approx(cost[at], rel=1e-4)
    for point in curve[::6].itertuples():
        assert point.downtime_cost_per_year == pytest.approx(cost[value <= point.stock_value + 1e-6].min(), abs=100)
    assert (curve.stock_value.iloc[0], curve.fill_rate.iloc[0]) == (0, 0) and curve.fill_rate.iloc[-1] > 0.999


def exact_pipeline(yearly, lead, transport, central):
    """Return each dealer's pmf of parts outstanding: its binomial share of the backorders, plus those in transit."""
    backorders = np.bincount(np.maximum(COUNTS - central, 0), stats.poisson.pmf(COUNTS, yearly.sum() * lead / 365), 80)
    held = [stats.binom.pmf(COUNTS[:, None], COUNTS, rate / yearly.sum()) @ backorders for rate in yearly]
    moving = stats.poisson.pmf(COUNTS, yearly[:, None] * transport / 365)
    return np.array([np.convolve(*pair)[:80] for pair in zip(held, moving, strict=True)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_split_with_a_warehouse_matches_exhaustive_search_of_the_exact_model(seed):
    """The product fits two moments, so the search is run at targets a little to each side of the one set."""
    rng = np.random.default_rng(seed)
    yearly, price = rng.uniform(3, 20, (2, 2)), rng.uniform(10, 300, 2)
    pmfs = np.array([[exact_pipeline(rates, 45, 3, central) for central in LEVELS] for rates in yearly])
    met, waiting = pmfs @ (COUNTS[:, None] < LEVELS), pmfs @ np.maximum(COUNTS[:, None] - LEVELS, 0)
    missed, wait = (
        (1 - met) * yearly[:, None, :, None] / yearly.sum(axis=0)[:, None],
        waiting * 365 / yearly.sum(axis=0)[:, None],
    )
    (value,) = every_stock(price[:, None] * LEVELS)
    best = {}
    for a, b in product(LEVELS, repeat=2):
        for name, loss, limit in (("fill_rate", missed, 0.07), ("waiting_days", wait, 0.4)):
            losses = loss[0, a][:, :, None] + loss[1, b][:, None, :]
            for side in (0.98, 1.02):
                total = value[a, b] + np.where(losses <= limit * side, value, np.inf).min(axis=(1, 2)).sum()
                best[name, side] = min(best.get((name, side), np.inf), total)
    demand, common = (
        forecast(yearly, unit_cost=price, lead_time_days=45),
        {"warehouse": {"transport_days": 3}, "months_ahead": 12},
    )
    for name, target in (("fill_rate", 0.93), ("waiting_days", 0.4)):
        found = Stocked(demand, **{name: target}, **common).network.stock_value
        assert best[name, 1.02] - 1e-6 <= found <= best[name, 0.98] + 1e-6

    pieces = (LEVELS[:, None, None] + LEVELS[:, None] + LEVELS).ravel()
    short = (waiting[:, :, 0, :, None] + waiting[:, :, 1, None, :]).reshape(2, -1)
    least = np.array([[each[pieces <= count].min() for count in LEVELS] for each in short])
    (totals,), budget = every_stock(least), 6 * price.sum()
    found = Stocked(demand, budget=budget, **common).network
    assert found.stock_value <= round(budget, 6)  # as money is published
    assert found.waiting_days * yearly.sum() / 365 <= 1.02 * totals[value <= budget].min()


def test_a_large_catalogues_split_costs_about_what_the_small_ones_does(monkeypatch):
    """Many copies of a few parts take the batched, coarse search. They can always do as well as the few."""
    yearly, price = np.outer([90, 20, 6, 1], [1, 0.6, 0.3]), np.array([30, 300, 80, 500])
    settings = {"warehouse": {}, "fill_rate": 0.95, "months_ahead": 12}
    few = Stocked(forecast(yearly, unit_cost=price, common_cv2=0.05), **settings).network
    monkeypatch.setattr(options, "_BATCH_CELLS", 20_000)
    many = Stocked(
        forecast(np.tile(yearly, (20, 1)), unit_cost=np.tile(price, 20), common_cv2=0.05), **settings
    ).network
    assert many.fill_rate >= 0.95 and 0.85 < many.stock_value / 20 / few.stock_value < 1.01


@pytest.mark.parametrize(("cv2", "review"), [(0, 0), (0.3, 0), (0.3, 14)])
def test_the_service_level_alone_is_the_quantile_of_the_busiest_lead_time(cv2, review):
    season = [1, 1, 2, 2, 2, 2, 5, 5, 1, 1, 1, 1]
    demand = forecast(CATALOGUE, season=season, common_cv2=cv2, unit_cost=PRICES, lead_time_days=10)
    found = Stocked(demand, service_level=0.9, order_every_days=review)
    for column, month in (("stock_level", 2), ("peak_stock_level", 6)):
        mean = demand.monthly[:, month].reshape(4, 2) * (10 + review) / 31
        count = stats.nbinom(1 / cv2, 1 / (1 + cv2 * mean)) if cv2 else stats.poisson(mean)
        assert found.table(column).tolist() == count.ppf(0.9).tolist()
        if month == 2:
            assert found.table("achieved_service_level") == pytest.approx(count.cdf(count.ppf(0.9)), abs=1e-6)
    assert set(found.stock.peak_month.dt.month) <= {7, 8}


@pytest.mark.parametrize(("lead_days", "cv2"), [(30, 0.4), (365.25, 0.1)])
def test_stock_allows_for_a_quarters_shocks_which_average_out_over_a_long_lead_time(lead_days, cv2):
    """A quarter's rate has a squared CV of 0.4, so the mean of four has 0.1. The count is negative binomial."""
    demand = replace(forecast([[120]], lead_time_days=lead_days), shock_cv2=np.array([0.4]))
    mean = 120 * lead_days / 365
    count = stats.nbinom(1 / cv2, 1 / (1 + cv2 * mean))
    found = Stocked(demand, service_level=0.95, months_ahead=12)
    assert found.table().item() == count.ppf(0.95) > stats.poisson.ppf(0.95, mean) + 5


def test_wear_makes_a_single_machines_demand_regular():
    """A part that one machine needs exactly once a year is never needed twice in a month."""
    found = Stocked(replace(forecast([[1]]), yearly_dispersion=np.zeros(1)), fill_rate=0.99)
    assert (found.table().item(), found.network.fill_rate) == (1, pytest.approx(1))


def test_the_targets_that_the_settings_name_apply():
    demand = forecast([[40], [12], [3], [2]], unit_cost=[10, 50, 200, 2000])
    service, fill, neither = (Stocked(demand, **named) for named in ({"service_level": 0.95}, {"fill_rate": 0.95}, {}))
    assert service.network.fill_rate < 0.95 and service.network.meets_target is None
    assert fill.network.fill_rate >= 0.95 and fill.table("achieved_service_level").min() < 0.95
    assert neither.network.fill_rate >= 0.95 and neither.table("achieved_service_level").min() >= 0.95
    assert neither.table().tolist() == Stocked(demand, service_level=0.95, fill_rate=0.95).table().tolist()
    assert (
        Stocked(demand, budget=500).table().tolist() == Stocked(demand, budget=500, service_level=0.99).table().tolist()
    )


@pytest.mark.parametrize("named", [{}, {"service_level": 0.95}, {"fill_rate": 0.9}, {"budget": 5}, {"months_ahead": 2}])
def test_stored_settings_select_the_same_targets(named):
    settings = Settings.model_validate({"stock": named, "warehouse": {}})
    stored = Settings.model_validate(json.loads(figure_settings(settings)))
    demand = forecast([[1]])
    np.testing.assert_equal(*(vars(stock_targets(demand, demand.supply, each)) for each in (settings, stored)))
    assert stored.warehouse is not None
    assert figure_settings(Settings()) != figure_settings(Settings.model_validate({"stock": {"service_level": 0.95}}))


def test_dealers_and_critical_parts_have_targets_of_their_own():
    demand = forecast(CATALOGUE, [{1: 1}, {1: 1}, {4: 1}, {1: 1}], unit_cost=PRICES)
    dealers, parts = (
        {"d1": {"fill_rate": 0.99}, "Nobody": {}},
        {"p2": {"min_stock": 9}, "P3": {"fill_rate": 0.98}, "X": {}},
    )
    found = Stocked(demand, fill_rate=0.8, dealers=dealers, parts=parts)
    rates = found.stock_summary.loc["dealer"].fill_rate
    assert 0.8 <= rates.D0 < 0.85 and rates.D1 >= 0.99
    assert found.table()[2:].tolist() == [[12, 12], [2, 1]]  # exp(−0.3 × 30/365) is 0.976, and with 0.15 it is 0.988
    assert [name in note for name, note in zip(("Nobody", "X"), found.notes, strict=True)] == [True, True]


@pytest.mark.parametrize(
    "settings", [{}, {"service_level": 0.8}, {"budget": 5000}, {"warehouse": {}, "order_every_days": 7}]
)
def test_no_level_is_one_that_does_no_job(settings):
    yearly = np.outer([1, 1], np.geomspace(0.3, 60, 8))
    found = Stocked(forecast(yearly, [{4: 1}, {3: 0.5, 5: 0.5}], pack_size=[3, 1], common_cv2=0.1), **settings)
    for levels in (found.table(), found.table("service_stock_level"), found.table("peak_stock_level")):
        assert not (levels[0] % 4).any() and not set(levels[1]) & {1, 2, 4, 7} and levels.any(axis=1).all()


def test_parts_of_unknown_cost_are_stocked_at_the_median_price_and_say_so():
    found = Stocked(forecast(CATALOGUE, unit_cost=[10, np.nan, 50, 2000]), fill_rate=0.95)
    assert (
        found.table().tolist()
        == Stocked(forecast(CATALOGUE, unit_cost=[10, 50, 50, 2000]), fill_rate=0.95).table().tolist()
    )
    assert "as if it cost 50.00" in found.stock.note["D0", "P1"] and found.network.unpriced == 2
    unpriced = Stocked(forecast(CATALOGUE, unit_cost=np.nan), warehouse={}).network
    assert unpriced.fill_rate >= 0.95 and np.isnan(unpriced.stock_value)


@pytest.mark.parametrize("warehouse", [None, {}])
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fill_rate": 1 - 1e-9}, "no part is stocked beyond"),
        ({"waiting_days": 1e-9}, "no part is stocked beyond"),
        ({"fill_rate": 0.95, "budget": 300}, "the budget of 300 is too small"),
        ({"budget": 300, "parts": {"P3": {"min_stock": 1}}}, "alone cost more than the budget"),
    ],
)
def test_a_target_out_of_reach_is_said_and_stops_nothing(settings, cause, warehouse):
    found = Stocked(forecast(CATALOGUE, unit_cost=PRICES), warehouse=warehouse, months_ahead=12, **settings)
    assert cause in found.notes[0] and not found.network.meets_target
    assert 0 < found.network.stock_value <= settings.get("budget", np.inf)


@pytest.mark.parametrize(("unforeseen", "needed", "reached"), [(0.05, 0.9 / 0.95, True), (0.2, 0.98, False)])
def test_requests_for_parts_never_used_count_as_missed_and_buy_no_stock_without_limit(unforeseen, needed, reached):
    demand = forecast(CATALOGUE, unit_cost=PRICES)
    plain = Stocked(demand, fill_rate=0.9, dealers={"D0": {"fill_rate": needed}}, months_ahead=12)
    found = Stocked(replace(demand, unforeseen={"D0": unforeseen}), fill_rate=0.9, months_ahead=12)
    assert found.table().tolist() == plain.table().tolist()
    dealers = found.stock_summary.loc["dealer"]
    assert dealers.fill_rate.tolist() == pytest.approx(plain.stock_summary.fill_rate["dealer"] * [1 - unforeseen, 1])
    assert (dealers.target_fill_rate.tolist(), dealers.meets_target.tolist()) == ([0.9, 0.9], [reached, True])
    assert ["20.0% of requests are for parts never used" in note for note in found.notes] == [True] * (not reached)


def test_a_budget_caps_a_target_and_what_is_left_goes_to_the_dealers_without_one():
    demand = forecast(CATALOGUE, unit_cost=PRICES)
    alone = Stocked(demand, fill_rate=0.9)
    assert Stocked(demand, fill_rate=0.9, budget=1e6).table().tolist() == alone.table().tolist()
    mixed = Stocked(demand, budget=1500, dealers={"D0": {"fill_rate": 0.9}})
    assert mixed.table()[:, 0].tolist() == alone.table()[:, 0].tolist()
    assert 1400 < mixed.network.stock_value <= 1500


def test_a_dear_part_that_is_left_off_the_shelf_says_why():
    """The example in the manual."""
    found = Stocked(forecast([[40], [12], [3], [2]], unit_cost=[10, 50, 200, 2000]), fill_rate=0.95)
    assert found.table().ravel().tolist() == [10, 5, 1, 0]
    assert found.stock.note.str.startswith("Not stocked", na=False).tolist() == [False, False, False, True]


def test_no_money_buys_only_what_is_free():
    found = Stocked(forecast([[12], [12]], unit_cost=[0, 5], lead_time_days=365 / 12), budget=0)
    assert found.table().ravel().tolist() == [stats.poisson.ppf(0.9999, 1), 0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_any_catalogue_gets_finite_figures_that_meet_the_target(seed):
    rng = np.random.default_rng(seed)
    yearly = 10 ** rng.uniform(-9, 3, (8, 1)) * rng.choice([0, np.nan, 1, 0.1], (8, 3))
    demand = forecast(
        yearly,
        rng.choice([{1: 1}, {48: 1}, {1: 0.99, 30: 0.01}, {500: 0.5, 751: 0.5}], 8).tolist(),
        season=rng.choice([0, 0, 1, 9], 12) + (np.arange(12) == 8),
        common_cv2=rng.choice([0, 1, 1, 8], 8) / (1 + np.nansum(yearly, axis=1) / 20),
        unit_cost=rng.choice([np.nan, 0, 0.01, 1e6], 8),
        lead_time_days=rng.choice([0, 1, 30, 400], 8),
        pack_size=rng.choice([1, 1, 7, 1000], 8),
        min_order_qty=rng.choice([0, 0, 50], 8),
    )
    warehouse = {"transport_days": rng.choice([0, 2]), "order_every_days": rng.choice([0, 30])} if seed % 2 else None
    found = Stocked(demand, warehouse=warehouse, months_ahead=7, order_every_days=rng.choice([0, 0.5, 7, 90]))
    assert (found.breakdowns, found.notes) == ([], []) and found.network.meets_target
    figures = found.stock[["fill_rate", "achieved_service_level", "waiting_days", "lead_time_demand"]]
    assert (figures >= 0).all(axis=None) and (figures.iloc[:, :2] <= 1).all(axis=None)
    assert (found.stock.waiting_days < 530).all()


@pytest.mark.parametrize("impossible", [np.inf, 1e9])
def test_one_parts_error_leaves_the_others_as_they_would_be(impossible):
    found = Stocked(forecast([[40, 9], [impossible, 1], [3, 2]]), warehouse={}, months_ahead=12)
    assert [(each.part_no, each.step) for each in found.breakdowns] == [("P1", Step.STOCK)]
    assert (
        found.table()[::2].tolist()
        == Stocked(forecast([[40, 9], [3, 2]]), warehouse={}, months_ahead=12).table().tolist()
    )
    assert np.isnan(found.table()[1]).all() and "could not be computed" in found.stock.note["D0", "P1"]


def test_queue_rows_have_the_razgrad_figures_and_survive_one_parts_error(monkeypatch):
    def failing(rows):
        return 1 / 0 if "P2" in set(rows.part_no) else sound(rows)

    sound, lead = queues._rows, 0.928 * 365.25 / 34
    demand = forecast([[34, 0], [0.01, np.nan], [1, 1]], lead_time_days=lead, waiting_cost=200, holding_cost=25)
    monkeypatch.setattr(queues, "_rows", failing)
    monkeypatch.setattr(queues, "_BATCH_ITEMS", 2)
    table, breakdowns = queues.queue_table(replace(demand, machines=np.full(5, 5)), demand.supply, serial)
    rows = table.set_index(["part_no", "dealer", "queue_model"], verify_integrity=True).sort_index()
    assert rows.spares["P0", "D0"].to_dict() == {"pooled": 4, "erlang_c": 3, "finite_fleet": 3}
    assert dict(json.loads(rows.cost_curve["P0", "D0", "pooled"]))[3] == pytest.approx(141.4, abs=0.05)
    assert rows.spares["P0", "D1"].tolist() == [0, 0, 0]
    assert [n for n, _ in json.loads(rows.cost_curve["P1", "D0", "erlang_c"])] == [1, 2, 3]
    assert [each.part_no for each in breakdowns] == ["P2"] and len(rows.loc["P2"]) == 6
    assert rows.spares["P2"].isna().all() and rows.note["P2"].str.contains("ZeroDivisionError").all()
