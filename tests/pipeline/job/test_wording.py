from datetime import datetime

import pytest

from pipeline.job.status import Status
from pipeline.job.wording import result_lines


def method(name, wape, coverage=None):
    return {"backtest_id": 4, "created_at": datetime(2025, 3, 1), "method": name, "wape": wape, "coverage": coverage}


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ([], "none yet"),
        ([method("fleet", None)], "no part was used"),
        (
            [method("average", 0.5), method("fleet", 0.314, 0.875), method("last_year_rate", 0.25)],
            "missed by 31 pieces for every 100 used, and the best simple rule (last_year_rate) by 25; "
            "its 90% ranges held 88%",
        ),
    ],
)
def test_the_backtest_is_told_also_when_a_simple_rule_won(methods, words):
    assert words in dict(result_lines(Status(backtest=methods)))["Backtest"]


def test_orders_lead_and_a_long_list_of_signals_is_cut():
    signals = [{"part_no": f"P{n}", "name": "Belt", "model": "T", "note": "It doubled."} for n in range(8)]
    lines = result_lines(Status(orders=[("Order now", "Nothing.")], signals=signals))
    assert lines[0] == ("Order now", "Nothing.")
    assert ("Signals", "P0 (Belt) on T: It doubled.") in lines
    assert ("", "and 3 more; `sparenorms show signals` lists them") in lines


def test_the_backtests_sentence_on_stock_is_told_once():
    savings = [{"is_best": best, "verdict": "It held less."} for best in (False, True, False)]
    assert sum(words.endswith("ABC. It held less.") for _, words in result_lines(Status(savings=savings))) == 1
