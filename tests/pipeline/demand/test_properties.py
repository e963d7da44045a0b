"""What must hold for every shape of fleet, where parts fail at a constant rate.

SPARENORMS_TEST_FLEETS=300 tries that many fleets in place of a few.
"""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings

from tests.pipeline.demand.steady_fleets import LEAD_DAYS, TODAY, Shape, SteadyFleet, shapes

pytestmark = pytest.mark.slow

FLEETS = int(os.environ.get("SPARENORMS_TEST_FLEETS", "12"))


def seeded(examples):
    """Shrinking is left out: each try runs the whole pipeline, and a shape is small enough to read as it is."""
    phases = (Phase.explicit, Phase.generate)
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None, phases=phases)


def results(fleet, **options):
    """Return each part's row of ``network_demand`` with its stock level, and the signals."""
    with tempfile.TemporaryDirectory() as folder:
        published = fleet.publish(Path(folder), **options)
        rows = published.network_demand.set_index("part_no").sort_index()
        stock = published.stock.set_index("part_no").stock_level.reindex(rows.index, fill_value=0)
        signals = published.signals
        published.engine.dispose()
    return rows.assign(stock_level=stock), signals


def check_against_the_plain_answer(fleet, part_no, row):
    """The margin is a quarter, and two and a half standard errors of the rate.

    The forecast cannot know that the rate is constant, so its interval may be wider, most of all after a short log.
    """
    plain, failures = fleet.plain_answer(part_no), fleet.failures(part_no)
    high = plain.ppf(0.95)
    margin = 1.25 * np.exp(2.5 / np.sqrt(failures + 1))
    assert 1 / margin < (row.expected + 1) / (plain.mean() + 1) < margin or (not failures and row.expected < high)
    assert row.low <= plain.mean() + 1 and (row.high >= plain.median() or failures < 3)
    assert row.high <= (2.5 if fleet.shape.months < 12 else 2) * high + 3
    assert row.high > 0 or row.expected < 1
    assert row.stock_level <= 2 * fleet.plain_answer(part_no, LEAD_DAYS).ppf(0.95) + 2


def check_the_note(row, signals):
    note, is_rise = row.note or "", row.expected > row.last_year
    assert (" is above the " in note, " is below the " in note) in {(False, False), (is_rise, not is_rise)}
    against = ("because fewer", "work less", "unusually high") if is_rise else ("because more", "work more", "ly low")
    assert not any(words in note for words in against)
    if row.change_cause == "signal":
        assert (((signals.ratio > 1) & (signals.kind == "rate_change")) == is_rise).any()


@seeded(FLEETS)
@given(shapes)
@example(Shape(12, 1000, False, 7, False, 1, (4, 4, 4, 0.5), 0))
@example(Shape(7, 5000, False, 7, False, 1, (4, 9, 25), 0))
@example(Shape(24, 200, True, 0, False, 4, (400, 25), 0))
@example(Shape(3, 1000, True, 0, False, 1, (100, 100), 408))
def test_a_constant_rate_gives_about_the_plain_answer(shape):
    fleet = SteadyFleet(shape)
    rows, signals = results(fleet)
    for part_no, row in rows.iterrows():
        if np.isnan(row.expected):
            assert shape.months <= 7 and fleet.failures(part_no) < 10 and row.stock_level == 0
            continue
        check_against_the_plain_answer(fleet, part_no, row)
        check_the_note(row, signals[signals.part_no == part_no])


@seeded(FLEETS // 4)
@given(shapes)
def test_other_names_another_order_and_four_years_earlier_change_nothing_material(shape):
    fleet = SteadyFleet(shape)
    order = np.random.default_rng(shape.seed).permutation(shape.machines)
    first, _ = results(fleet)
    second, _ = results(fleet, today=TODAY - pd.DateOffset(years=4), order=order)
    for column, slack in {"expected": 0.1, "low": 1, "high": 1, "stock_level": 1}.items():
        assert second[column].to_numpy() == pytest.approx(first[column], rel=0.08, abs=slack, nan_ok=True), column
