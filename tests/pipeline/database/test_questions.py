import pytest

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading
from pipeline.database.query.questions import answer, find_question, questions
from tests.pipeline.output.samples import DOUBTFUL, NORTH, ORDERING
from tests.pipeline.publication.samples import publish, publish_both

# For each question: its parameters, some of its columns, and their rows.
ANSWERS = {
    "biggest_changes": ({}, "part_no", [("00123",), ("gone",), ("New:1%",), ("zero",)]),
    "late_dealers": ({}, "dealer days_late", [("south", 122)]),
    "poor_repairs": ({}, "dealer q", [("south", 0.4)]),
    "rising_demand": ({}, "part_no rise", [("00123", 12)]),
    "seasonal_peaks": ({"dealer": "North Yard"}, "part_no to_add", [("00123", 2)]),
    "stock_value": (
        {},
        "dealer stock_value peak_stock_value parts_stocked parts_without_price",
        [("North Yard", 40, 60, 2, 1), ("south", 10, 10, 1, 0)],
    ),
    "thin_evidence": ({}, "part_no cost_range", [("zero", 6)]),
    "weakest_parts": ({"model": "t-150"}, "part_no cumulative_share", [("00123", 0.75), ("same", 1)]),
    "what_to_stock": ({"dealer": "northyard"}, "part_no stock_level", [("00123", 4), ("same", 9)]),
    "who_needs_part": ({"part": "00123"}, "dealer expected stock_level", [("North Yard", 20, 4), ("south", 5, 1)]),
    "why_this_norm": ({"part": "00123"}, "model per_100_machines_year failures", [("T-150", 50, 30)]),
    "yearly_spend": ({}, "part_no expected_cost", [("00123", 250), ("zero", 1), ("same", None)]),
}
ORDER_ANSWERS = [
    ("what_to_order", {}, "dealer part_no order_qty", [("Hub", "00123", 12), (NORTH, "00123", 4), (NORTH, "same", 7)]),
    ("what_to_order", {"dealer": "HUB"}, "part_no order_value", [("00123", 120)]),
    ("order_summary", {}, "dealer supplier_order_value", [("Network", 120), ("Hub", 120), (NORTH, 0), ("south", 0)]),
    ("purchase_plan", {"dealer": "hub"}, "order_qty order_value parts_without_price", [(12, 120, 0), (66, 160, 1)]),
    ("purchase_plan", {"part": "00123"}, "dealer order_qty", [("Hub", 12), ("Hub", 16), (NORTH, 4)]),
    ("surplus_stock", {}, "dealer part_no surplus needed_by", [("south", "00123", 3, NORTH), (NORTH, "zero", 7, None)]),
    ("parts_to_count", {}, "dealer part_no count_state", [("Hub", "same", "missing"), (NORTH, "same", "old")]),
    ("failure_signals", {}, "part_no ratio", [("00123", 2.1)]),
    ("why_demand_changes", {}, "part_no change_cause", [("00123", "signal")]),
    ("stock_value", {}, "fill_rate", [(pytest.approx((0.98 * 6 + 0.96 * 20) / 26.1),), (0.8,)]),
]
DOUBTFUL_ANSWERS = [
    ("what_to_order", {"dealer": NORTH}, "part_no order_qty", [("pump", None), ("same", 900), ("00123", 4)]),
    ("order_summary", {}, "review_lines missing_part_nos", [(1, "pump"), (1, "pump"), (0, "pump")]),
    ("orders_to_review", {}, "part_no order_value", [("same", 9)]),
    ("orders_to_cancel", {}, "part_no cancel_qty cancel_value", [("zero", 11, 22)]),
]


def test_questions_about_orders_and_signals(db):
    engine = open_database(db)
    for frames, answers in ((ORDERING, ORDER_ANSWERS), (DOUBTFUL, DOUBTFUL_ANSWERS)):
        publish(engine, frames)
        with reading(engine) as connection:
            for name, given, columns, rows in answers:
                assert answer(connection, find_question(name), given).columns(*columns.split()).all() == rows, name


def test_every_question_gets_the_answer_worked_out_by_hand(db):
    assert {*ANSWERS, *(name for name, *_ in ORDER_ANSWERS + DOUBTFUL_ANSWERS)} == set(questions())
    with reading(publish_both(open_database(db))) as connection:
        for name, (given, columns, rows) in ANSWERS.items():
            assert answer(connection, find_question(name), given).columns(*columns.split()).all() == rows, name
        for name, given, complaint in [
            ("what-to-stock", {}, "needs --dealer"),
            ("what_to_stock", {"dealer": "soth"}, "no dealer 'soth'. Did you mean south"),
            ("stock_value", {"part": "00123"}, "takes no --part"),
            ("stock_valeu", {}, "Did you mean stock_value"),
        ]:
            with pytest.raises(SparenormsError, match=complaint):
                answer(connection, find_question(name), given)
