"""The published fill rate and waiting time against SimPy replays of simulated requests."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.inventory.surges import Surges
from pipeline.common.parallel import serial
from pipeline.planning.levels import stock_network, year_of_stock
from pipeline.planning.replay import Grid, lay_out, supply_chain
from pipeline.settings import Settings
from tests.pipeline.planning.demands import DAYS, Stocked, forecast
from tests.pipeline.planning.shelves import draw_visits, run_part

YEARLY = np.outer([60, 25, 12, 4, 1], [1.6, 0.9, 0.5])
PARTS = {"unit_cost": [20, 300, 60, 900, 40], "lead_time_days": [14, 30, 45, 30, 60]}
SETS = {"sizes": [{1: 0.6, 2: 0.3, 6: 0.1}, {4: 1}, {2: 0.5, 4: 0.5}, {1: 1}, {4: 1}]}
PACKS = {"pack_size": [10, 1, 4, 1, 1], "min_order_qty": [0, 3, 0, 0, 0]}
DOUBT = {"common_cv2": 0.1, "own_cv2": 0.05}
WAREHOUSE = {"warehouse": {"transport_days": 3}}
WEEKLY = {"order_every_days": 7, "warehouse": {"order_every_days": 14}}
CASES = {
    "dealers alone": ({}, {}),
    "sets": (SETS, {}),
    "monthly orders": ({}, {"order_every_days": 30}),
    "all of these": (SETS | PACKS | DOUBT, {"order_every_days": 14}),
    "a warehouse": ({}, WAREHOUSE),
    "a warehouse and an uncertain rate": (DOUBT, WAREHOUSE),
    "a warehouse and all of these": (SETS | PACKS | DOUBT, WEEKLY),
}
WARM_UP = 120

pytestmark = pytest.mark.slow


def factors(rng, cv2, count):
    """Return a stratified sample of a gamma variable with mean 1."""
    return (
        rng.permutation(stats.gamma.ppf((np.arange(count) + 0.5) / count, 1 / cv2, scale=cv2))
        if cv2
        else np.ones(count)
    )


def simulated(found, options, fleets=40, years=3):
    """Return the dealer and the wait of every request in many fleets, each with rates of its own."""
    rng, settings, levels, rows = np.random.default_rng(0), found.settings, found.table(), []
    for part, about in found.demand.parts.iterrows():
        own = np.array([factors(rng, options.get("own_cv2"), fleets) for _ in YEARLY[part]])
        warehouse = settings.warehouse and (
            found.warehouse_stock.stock_level[about.part_no],
            settings.warehouse.transport_days,
            settings.warehouse.order_every_days,
        )
        for rate in (own * factors(rng, options.get("common_cv2"), fleets)).T * YEARLY[part] / 365:
            daily = np.outer(rate, np.ones(WARM_UP + 365 * years))
            visits = draw_visits(rng, daily, options.get("sizes", [{1: 1}] * 5)[part])
            supply = about.lead_time_days, settings.stock.order_every_days, about.pack_size, about.min_order_qty
            waits = run_part(rng, visits, levels[part], *supply, warehouse)
            rows += [(dealer, wait) for (day, dealer, _), wait in zip(visits, waits, strict=True) if day > WARM_UP]
    return pd.DataFrame(rows, columns=["dealer", "wait"])


@pytest.mark.parametrize("case", CASES)
def test_a_replay_reaches_the_published_fill_rate(case):
    options, settings = CASES[case]
    found = Stocked(forecast(YEARLY, **PARTS, **options), **{"fill_rate": 0.95, "months_ahead": 12} | settings)
    requests = simulated(found, options)
    met = (requests.wait < 1e-4).groupby(requests.dealer).mean()
    published = found.stock_summary.loc["dealer"]
    assert (published.fill_rate >= published.target_fill_rate).all()
    assert met.tolist() == pytest.approx(published.fill_rate.tolist(), abs=0.015)
    assert requests.wait.mean() == pytest.approx(found.network.waiting_days, rel=0.15)


@pytest.mark.parametrize(
    "settings", [{}, {"stock": {"order_every_days": 14}}, {"stock": {"order_every_days": 7}, "warehouse": {}}]
)
def test_through_a_season_the_levels_keep_the_target_and_the_backtests_replay_agrees_with_simpy(settings):
    copies, season = 40, np.exp(0.8 * np.cos((np.arange(12) - 6) * np.pi / 6))
    columns = {name: values * copies for name, values in (PARTS | SETS | PACKS).items()}
    demand = forecast(np.tile(YEARLY, (copies, 1)), season=season, **columns)
    settings = Settings.model_validate(settings | {"stock": {"fill_rate": 0.93} | settings.get("stock", {})})
    year, _ = year_of_stock(demand, demand.supply, stock_network(demand, demand.supply, settings), settings, serial)
    rng, rows, daily = np.random.default_rng(0), [], np.repeat(season / (season @ DAYS), DAYS)
    for part, about in demand.parts.iterrows():
        visits = draw_visits(rng, np.outer(YEARLY[part % 5], np.tile(daily, 2))[:, 365 - 126 :], columns["sizes"][part])
        starts = np.append(0, 126 + np.cumsum(DAYS)[:-1])
        central, *dealers = (
            list(zip(starts, levels, strict=True)) for levels in (year.central[part], *year.dealers[part])
        )
        supply = about.lead_time_days, settings.stock.order_every_days, about.pack_size, about.min_order_qty
        waits = run_part(rng, visits, dealers, *supply, settings.warehouse and (central, 2, 0))
        rows += [
            (about.part_no, day // 1 - 126, f"D{at}", size, wait < 1e-4)
            for (day, at, size), wait in zip(visits, waits, strict=True)
        ]
    requests = pd.DataFrame(rows, columns=["part_no", "day", "dealer", "quantity", "met"])
    scored = requests[requests.day >= 0]
    assert scored.met.mean() == pytest.approx(0.93, abs=0.015)

    grid = Grid(pd.Index(demand.parts.part_no), pd.Index(demand.dealers), bool(settings.warehouse))
    chain = supply_chain(
        grid, demand.supply, settings, demand.months.insert(0, demand.months[0] - pd.Timedelta(days=126))
    )
    requests = requests.assign(first_day=requests.day + 126, last_day=requests.day + 126)
    days = np.outer([126, 126 + 365], np.ones(3))
    shelves = lay_out(grid, chain, demand.supply.unit_cost, starts, requests, days, requests[:0])
    replayed = shelves.follow(np.concatenate([year.dealers, year.central[:, None]], axis=1)[:, : grid.shape[1]])
    assert (replayed.requests, replayed.fill_rate) == (len(scored), pytest.approx(scored.met.mean(), abs=0.007))


@pytest.mark.parametrize("months_ahead", [1, 3])
def test_the_target_holds_through_a_harvest_that_starts_at_once(months_ahead):
    season, rng = np.array([0.02] * 6 + [1, 1] + [0.02] * 4), np.random.default_rng(0)
    demand = forecast([[120], [20]], season=season, lead_time_days=[45, 20])
    settings = Settings.model_validate({"stock": {"fill_rate": 0.95, "months_ahead": months_ahead}})
    year, _ = year_of_stock(demand, demand.supply, stock_network(demand, demand.supply, settings), settings, serial)
    waits = [
        run_part(rng, draw_visits(rng, np.repeat(demand.monthly[[part]] / DAYS, DAYS, axis=1), {1: 1}), [plan], lead)
        for part, lead in enumerate(demand.parts.lead_time_days)
        for plan in [list(zip(demand.month_edges, year.dealers[part, 0], strict=False))] * 200
    ]
    assert np.mean(np.concatenate(waits) == 0) == pytest.approx(0.95, abs=0.015)


ONE_PART = {
    "an uncertain rate": ({"common_cv2": 0.5}, {}),
    "packs": ({"pack_size": 6}, {}),
    "a minimum order": ({"min_order_qty": 8}, {"order_every_days": 7}),
    "surges": ({}, {}),
    "a warehouse and an uncertain rate": ({"common_cv2": 0.3}, WAREHOUSE),
    "a warehouse and monthly orders": ({}, WAREHOUSE | {"order_every_days": 30}),
    "a warehouse that orders monthly": ({}, {"warehouse": {"order_every_days": 30}}),
}


@pytest.mark.parametrize("case", ONE_PART)
def test_one_part_at_a_low_target_where_any_error_in_its_model_shows(case):
    (options, settings), rng, fleets, met = ONE_PART[case], np.random.default_rng(0), 200, []
    demand, rates = forecast([[30, 30]], lead_time_days=40, **options), factors(rng, options.get("common_cv2"), fleets)
    if case == "surges":
        demand, rates[::10] = replace(demand, surges=Surges(0.1, 3)), 3
    found = Stocked(demand, fill_rate=0.7, months_ahead=12, **settings)
    central, about, levels = found.settings.warehouse, demand.parts.iloc[0], found.table()[0]
    warehouse = central and (found.warehouse_stock.stock_level.item(), central.transport_days, central.order_every_days)
    for rate in rates:
        visits = draw_visits(rng, np.full((2, WARM_UP + 900), rate * 30 / 365), {1: 1})
        every = found.settings.stock.order_every_days
        waits = run_part(rng, visits, levels, 40, every, about.pack_size, about.min_order_qty, warehouse)
        met += [wait < 1e-4 for (day, _, _), wait in zip(visits, waits, strict=True) if day > WARM_UP]
    assert np.mean(met) == pytest.approx(found.network.fill_rate, abs=0.015)
