"""The one answer, against sentences worked out by hand."""

import pytest

from pipeline.database.connection import open_database, reading
from pipeline.database.query.headline import data_caveat, headline
from tests.pipeline.output.samples import ORDERING
from tests.pipeline.publication.samples import LATER, publish, table

ORDER_COLUMNS = ["order_lines", "order_qty", "order_value", "supplier_order_value", "surplus_value", "fill_rate_now"]


@pytest.fixture
def said(new_db):
    engine = open_database(new_db(migrated=True))

    def said(frames, dealer=None):
        publish(engine, frames)
        with reading(engine) as connection:
            return dict(headline(connection, dealer) + data_caveat(connection))

    return said


def test_the_dealers_orders_to_the_warehouse_are_not_counted_as_money_spent(said):
    assert said(ORDERING) == {
        "Order now": "From suppliers: 12 pieces on 1 line, for 120. Dealers from the warehouse: 11 pieces on 2 lines, "
        "for 40. Parts of unknown cost are not in the value. Left out for lack of a stock count: 1 line. "
        "Resting on an old count: 1 line.",
        "Fill rate": "95.0% of requests met from the shelf (target 95%). The stock as counted would meet 62.8%.",
        "Stock": "46 pieces worth 170 to hold. The cost of 2 lines is unknown.",
        "Surplus": "Worth 44, of which 14 is dead stock.",
        "Check first": "1 dealer late with reports.",
    }


def test_one_dealer_with_nothing_to_order_and_a_missed_target(said):
    south = said(ORDERING, "south")
    assert south["Order now"] == "Nothing."
    assert "(target 95%). The target is missed. The budget is too small." in south["Fill rate"]


def test_a_missed_target_is_said_once(said):
    summary = ORDERING["stock_summary"].assign(note="The target is not reached, because the budget is too small.")
    assert "(target 95%). The target is not reached" in said({"stock_summary": summary}, "south")["Fill rate"]


def test_without_a_count_the_order_is_unknown_and_not_nothing(said):
    summary = ORDERING["stock_summary"]
    assert said({"stock_summary": summary.drop(columns=ORDER_COLUMNS)})["Order now"].startswith("Unknown, because no")
    dealers_only = summary.copy()
    dealers_only.loc[summary.scope == "warehouse", ORDER_COLUMNS] = None
    assert "From suppliers: unknown" in said({"stock_summary": dealers_only})["Order now"]


def test_a_publication_from_before_orders_weighs_its_fill_rates_by_demand(said):
    # 0.9 of 3 requests a day, and 0.5 of 1.
    stock = table(
        "dealer part_no stock_level stock_value fill_rate lead_time_demand lead_time_days",
        ("North", "a", 40, 400.0, 0.9, 30.0, 10.0),
        ("South", "b", 60, 600.0, 0.5, 60.0, 60.0),
    )
    lines = said(LATER | {"stock": stock})
    assert lines["Fill rate"] == "80.0% of requests met from the shelf."
    assert lines["Stock"] == "100 pieces worth 1,000 to hold."
    assert "earlier release" in lines["Order now"]
    assert said({}) == {}
