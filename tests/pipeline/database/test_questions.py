import pytest

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading
from pipeline.database.query.questions import answer, find_question, questions
from tests.pipeline.publication.samples import publish_both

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


def test_every_question_gets_the_answer_worked_out_by_hand(db):
    assert set(ANSWERS) == set(questions())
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
