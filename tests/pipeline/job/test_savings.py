"""The backtest's stock: levels followed through time, beside the planners' rules."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pipeline.job.backtest import backtest
from pipeline.job.backtest.savings import cheaper_target, savings_table, verdict
from pipeline.job.backtest.use import Use, monthly_use
from pipeline.planning.replay import Grid, lay_out, supply_chain
from pipeline.settings import Settings
from pipeline.simulation import PartSpec, Scenario, simulate
from tests.pipeline.job.test_backtest import EVEN, loaded
from tests.pipeline.planning.demands import forecast

TIMES = ["dealer", "part_no", "first_day", "last_day"]


def day(text):
    return (pd.Timestamp(text) - pd.Timestamp(0)).days


@pytest.mark.slow
def test_a_growing_fleet_gets_the_poisson_fill_rate_and_shelf_and_a_late_dealer_is_scored_until_it_stops(tmp_path):
    part = PartSpec("P", 250, 1, 1, unit_cost=10, lead_time_days=15)
    network = simulate(Scenario(machines=300, dealers=3, parts=(part,), late_days=(100,), **EVEN))
    office = loaded(tmp_path, network)
    backtest(office.engine, Settings.model_validate({"stock": {"fill_rate": 0.9}}), years=1)
    savings = office.backtest_savings.set_index("rule")
    best, visits = savings.loc[savings.rule_shelf_value.idxmin()], network.repairs.query("failed_on > '2024-12-31'")
    assert (len(savings), best.is_best, savings.is_best.sum(), best.reset_months) == (6, True, 1, 3)
    assert best.requests == pytest.approx(len(visits.drop_duplicates(["machine_id", "failed_on"])), rel=0.01)
    assert [best.fill_rate, best.published_fill_rate] == pytest.approx([0.91, 0.92], abs=0.03)

    # A dealer's 94 machines ask for 15.4 in a lead time, and by the Poisson table a level of 22 meets 93% of them.
    dealers, on_shelf = 3 - 100 / 365, stats.poisson(15.4).cdf(np.arange(22)).sum()
    assert best.shelf_value == pytest.approx(dealers * on_shelf * 10, rel=0.15)
    assert office.backtest_stock.set_index("method").stock_value["fleet"] == pytest.approx(dealers * 220, rel=0.06)
    assert abs(best.saving) < 0.15, "with one steady part there is nothing to win"
    assert best.verdict.startswith(f"At the same fill rate of {best.fill_rate:.0%}, you would have held")
    curve = office.backtest_curves.query("rule == 'fleet' and point > 0")
    assert curve.fill_rate.tolist() == pytest.approx(curve.setting.tolist(), abs=0.05)


def test_the_rules_use_is_that_of_each_sources_months_on_record_and_none_later():
    grid, ends = Grid(pd.Index(["P", "Q"]), pd.Index(["A", "B"]), True), pd.date_range("2024", periods=13, freq="ME")
    sold = {("A", "P"): [5, 0, 0, 9] * 3 + [99], ("B", "P"): [0, 3, 0, 1] * 3 + [99], ("A", "Q"): [6, 2] + [0] * 11}
    rows = [(*item, day(end), day(end), pieces) for item in sold for end, pieces in zip(ends, sold[item], strict=True)]
    blank = [("A", "Q", day(end.replace(day=1)), day(end)) for end in ends[3:]]

    def source(rows, first, gaps=()):
        spans = pd.DataFrame({"first_day": day(first), "last_day": day("2025-01-31")}, ["A", "B"])
        return Use(pd.DataFrame(rows, columns=[*TIMES, "quantity"]), spans, pd.DataFrame(gaps, columns=TIMES))

    fitted = source([("B", "Q", day("2024-12-05"), day("2024-12-05"), 8)], "2024-11-01")
    mean, deviation = monthly_use([source(rows, "2024-01-01", blank), fitted], grid, day("2024-12-31"), 36)
    months = np.array([sold["A", "P"][:12], sold["B", "P"][:12]])
    months = np.vstack([months, months.sum(axis=0)])
    assert (mean[0], deviation[0]) == (pytest.approx(months.mean(axis=1)), pytest.approx(months.std(axis=1)))
    assert (mean[1], deviation[1, :2]) == (pytest.approx([8 / 3, 4, 8 / 3 + 4]), pytest.approx([np.std([6, 2, 0]), 4]))


def test_what_was_bought_stays_and_neither_the_warm_up_nor_a_blank_month_is_scored():
    demand, grid = forecast([[1], [1]], lead_time_days=10), Grid(pd.Index(["P0", "P1"]), pd.Index(["D0"]), False)
    chain = supply_chain(grid, demand.supply, Settings(), pd.date_range("2025", periods=4, freq="30D"))
    requests = pd.DataFrame([("D0", "P0", 5, 5, 9), ("D0", "P0", 89, 89, 6)], columns=[*TIMES, "quantity"])
    gaps = pd.DataFrame([("D0", "P1", 60, 89)], columns=TIMES)
    shelves = lay_out(grid, chain, np.array([7, np.nan]), np.array([0, 30]), requests, np.array([[30], [89]]), gaps)
    followed = shelves.follow(np.array([[[5, 1]], [[2, 2]]]))
    assert followed.requests == 0
    assert followed.shelf_value == pytest.approx(5 * 7 + 2 * 7 * 30 / 59)


@pytest.mark.parametrize(
    ("fill_rate", "value", "requests", "words"),
    [
        (
            0.91,
            138,
            1000,
            "At the same fill rate of 91%, you would have held 31% less than with the best of these rules.",
        ),
        (0.91, 224, 1000, "you would have held 12% more than with"),
        (0.91, 200.4, 1000, "you would have held as much as with"),
        (0.95, 225, 1000, "25% less"),  # only the dearer rule gets there
        (
            0.997,
            100,
            9000,
            "None of these rules reached your fill rate of 99.7% with any stock, and the best stopped at 96.0%",
        ),
        (0.5, 50, 90, "too few requests to tell which rule needs the least stock: of 90 requests, our levels met 45"),
        (0.96, 50, 200, "and missed 8."),
    ],
)
def test_the_sentence_is_as_plain_when_we_lose_or_cannot_tell(fill_rate, value, requests, words):
    points = [("dear", 0.9, 250), ("dear", 0.96, 310), ("cheap", 0.9, 190), ("cheap", 0.92, 210), ("cheap", 0.91, 400)]
    ours = pd.Series({"fill_rate": fill_rate, "shelf_value": value, "published_fill_rate": 0.95})
    table = savings_table(ours, pd.DataFrame(points, columns=["rule", "fill_rate", "shelf_value"]))
    assert words in verdict(table[table.is_best].iloc[0], requests)


@pytest.mark.slow
def test_monthly_sales_with_no_register_are_backtested_and_their_blank_months_are_not(tmp_path):
    rng, months = np.random.default_rng(0), pd.period_range("2023-01", "2025-12", freq="M").astype(str)
    sold = pd.DataFrame(rng.poisson(0.7, (60, 36)), [f"S{number}" for number in range(60)], months, "Int64")
    sold.iloc[0, 30:], sold.iloc[1, :24] = pd.NA, 0
    office = loaded(tmp_path, sales=sold.rename_axis("part_no").to_csv())
    backtest(office.engine, Settings.model_validate({"stock": {"order_every_days": 30}}), years=1, reset_months=6)
    points = office.backtest_results.pivot(index="part_no", columns="method").loc[sold.index[1:]]
    assert "S0" not in set(office.backtest_results.part_no)
    assert points.actual["fleet"].tolist() == sold.iloc[1:, 24:].sum(axis=1).tolist()
    assert points.expected["last_year"].tolist() == pytest.approx(sold.iloc[1:, 12:24].sum(axis=1).tolist())
    assert points.expected["average"].tolist() == pytest.approx((sold.iloc[1:, :24].sum(axis=1) / 2).tolist())
    best = office.backtest_savings.query("is_best == 1").iloc[0]
    assert (best.requests, best.equal_costs) == ((sold.iloc[:, 24:] > 0).sum().sum(), True)
    assert best.fill_rate == pytest.approx(best.published_fill_rate, abs=0.05)


@pytest.mark.slow
def test_with_a_warehouse_the_promise_holds_and_a_dealer_who_comes_later_has_a_warm_up(tmp_path):
    rng, count = np.random.default_rng(0), 3000
    sold_on = pd.Timestamp("2023-01-01") + pd.to_timedelta(rng.integers(0, 1096, count), "D")
    sales = pd.DataFrame({"dealer": rng.choice(list("ABC"), count), "part_no": rng.choice(list("PQRS"), count)})
    sales = sales.assign(sold_on=sold_on, record_id=range(count)).query("dealer != 'C' or sold_on > '2025-02-01'")
    office = loaded(tmp_path, sales=sales)
    settings = Settings.model_validate({"stock": {"fill_rate": 0.9, "order_every_days": 7}, "warehouse": {}})
    backtest(office.engine, settings, years=1, reset_months=6)
    best = office.backtest_savings.query("is_best == 1").iloc[0]
    assert best.requests == len(sales.query("dealer != 'C' and sold_on >= '2025-01-01'"))
    assert best.fill_rate == pytest.approx(best.published_fill_rate, abs=0.06)
    assert best.rule_fill_rate == best.fill_rate
    assert -0.2 < best.saving < 0.3, "with steady parts at one price there is little to win"


def test_a_part_whose_level_cannot_be_set_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.planning.levels.MOST_PIECES", 100)
    parts = PartSpec("P", 250, 1, 1, lead_time_days=15), PartSpec("NEVER", 250, 1, 1, lead_time_days=15)
    office = loaded(tmp_path, simulate(Scenario(machines=20, dealers=1, parts=parts, **EVEN)))
    settings = Settings.model_validate({"stock": {"parts": {"NEVER": {"min_stock": 101}}}})
    backtest(office.engine, settings, years=1, reset_months=12)
    assert "for 1 of the parts, such as NEVER" in office.backtest_summary.notes[0]


@pytest.mark.parametrize(
    ("stock", "alone", "said"), [({}, 700, True), ({}, 950, False), ({"service_level": 0.95}, 700, False)]
)
def test_a_user_who_named_no_target_hears_of_a_much_cheaper_one(stock, alone, said):
    points = {"setting": [np.nan, 0.9, 0.95], "fill_rate": [0.96, 0.9, 0.944], "shelf_value": [1000, 400, alone]}
    curves, settings = pd.DataFrame(points).assign(rule="fleet"), Settings.model_validate({"stock": stock})
    note = "".join(cheaper_target(curves, settings.stock))
    assert ("30% less stock would have met 94.4% of the requests, against 96.0%" in note, bool(note)) == (said, said)
