"""Sales and waiting repairs, from simulated files to the views. Expected values are the simulated rates."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.pipeline.demand.counters import AS_OF, as_month_totals, requests_at
from tests.pipeline.publishing import Published

LINES = ["part_no", "sold_on", "quantity", "dealer"]
MACHINES = pd.DataFrame(
    {"machine_id": [f"T{i}" for i in range(200)], "model": "T", "dealer": "North", "commissioned_on": "2023-01-01"}
)


def repairs_of(machines, yearly, seed=5):
    drawn = requests_at([yearly], seed=seed)
    machine = np.random.default_rng(seed).choice(machines["machine_id"], len(drawn))
    return pd.DataFrame({"machine_id": machine, "part_no": "P0000", "failed_on": drawn["sold_on"]})


def test_sales_alone_give_demand_stock_and_orders(tmp_path):
    stock = [{"part_no": "P0000", "dealer": "North", "on_hand": 2, "counted_on": AS_OF}]
    prices = [{"part_no": "P0000", "name": "Filter", "unit_cost": 10, "lead_time_days": 30}]
    published = Published(tmp_path).send(sales=requests_at([120, 12])[LINES], stock=stock, prices=prices)
    published.run(AS_OF, stock={"service_level": 0.95})
    demand = published.network_demand.set_index("part_no")
    assert demand.expected.tolist() == [pytest.approx(rate, abs=2 * np.sqrt(rate)) for rate in (120, 12)]
    assert demand.from_sales.tolist() == pytest.approx(demand.expected.tolist())
    order = published.orders.set_index("part_no").loc["P0000"]
    assert order.stock_level == pytest.approx(stats.poisson.ppf(0.95, demand.expected.iloc[0] * 30 / 365), abs=2)
    assert (order["name"], order.order_value) == ("Filter", 10 * (order.stock_level - 2))
    assert published.norms.empty
    assert "A register of machines" in published.publication_history.notes.item()


def test_a_table_with_a_column_for_each_month_is_forecast_like_its_lines(tmp_path):
    totals = as_month_totals(requests_at([240, 60, 24]))
    table = totals.pivot(index="part_no", columns="sold_on", values="quantity").fillna(0).astype(int).iloc[:, 1:]
    table.columns = table.columns.strftime("%Y-%m")
    published = Published(tmp_path).send(sales=table.reset_index()).run()
    assert published.network_demand.expected.tolist() == pytest.approx([240, 60, 24], rel=0.25)
    assert published.network_demand.last_year.tolist() == table.iloc[:, -12:].sum(axis=1).tolist()


@pytest.mark.slow
def test_sales_add_to_the_workshops_demand_and_leave_the_norms_alone(tmp_path):
    published = Published(tmp_path).send(machines=MACHINES, repairs=repairs_of(MACHINES, 60)).run(AS_OF)
    norms, workshop, level = published.norms, published.network_demand.iloc[0], published.stock.stock_level.item()
    sales = pd.concat([requests_at([150]), requests_at([30, 30], dealer="Shop", seed=1)])
    published.send(sales=sales[LINES]).run(AS_OF)
    pd.testing.assert_frame_equal(published.norms, norms)
    both = published.network_demand.iloc[0]
    assert (workshop.from_sales, both.expected - both.from_sales) == pytest.approx((0, workshop.expected))
    assert published.demand.groupby("dealer").from_sales.sum().to_dict() == pytest.approx(
        {"North": 150, "Shop": 60}, rel=0.25
    )
    assert published.stock.stock_level.iloc[0] > 1.8 * level
    assert published.monthly_history.used.sum() == pytest.approx(len(sales) + 3 * 60, rel=0.05)


@pytest.mark.slow
def test_repairs_count_once_before_and_after_their_machines_are_registered(tmp_path):
    published = Published(tmp_path).send(repairs=repairs_of(MACHINES, 200))
    shares = []
    for registered in (0, 170, 200):
        if registered:
            published.send(machines=MACHINES[:registered])
        demand = published.run(AS_OF).network_demand
        assert demand.expected.sum() == pytest.approx(200, rel=0.15)
        shares.append(demand.from_sales.sum() / demand.expected.sum())
    assert shares == pytest.approx([1, 0.15, 0], abs=0.06)


@pytest.mark.slow
def test_the_published_fill_rate_counts_requests_for_parts_never_sold_before(tmp_path):
    once = requests_at(np.full(10_000, 0.01), names=[f"X{i}" for i in range(10_000)])
    sales = pd.concat([requests_at(np.full(10, 40)), once])
    published = Published(tmp_path).send(sales=sales[LINES]).run(AS_OF, stock={"fill_rate": 0.95})
    summary = published.stock_summary.query("scope == 'network'").iloc[0]
    assert summary.fill_rate == pytest.approx(0.8, abs=0.06)
    assert published.stock.stock_level.max() < 20
