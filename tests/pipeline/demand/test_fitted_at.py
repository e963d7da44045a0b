"""Demand follows the dealer who fits the parts."""

import numpy as np
import pytest

from pipeline.demand.fitted_at import where_fitted
from tests.pipeline.planning.demands import USE, forecast, table, used

DEMAND = forecast([[30, 20], [6, 4]], own_cv2=0.1)


def moved(*use, workshops=()):
    demand, notes = where_fitted(DEMAND, table([row for rows in use for row in rows], USE), workshops)
    yearly = np.zeros((2, len(demand.dealers)))
    yearly[demand.part, demand.dealer] = demand.monthly.sum(axis=1)
    return yearly.round(6).tolist(), demand, notes


def test_all_goes_to_the_dealer_who_does_all_the_work_also_for_a_part_not_yet_used():
    yearly, demand, notes = moved(used("D0", "P0", range(30)), used("D0", "P0", range(20), owner="D1"))
    assert yearly == [[50, 0], [10, 0]]
    assert (demand.last_year.tolist(), demand.machines.tolist()) == ([50, 0, 0, 0], [40, 0, 40, 0])
    assert np.array(demand.total()) == pytest.approx(np.array(DEMAND.total()))
    assert notes[0].startswith("D0 fits 100% of the parts for the machines of D1")


def test_shared_work_is_shared_out():
    yearly, *_ = moved(used("D1", "P0", range(15)), used("D0", "P0", range(5), owner="D1"))
    assert yearly == [[35, 15], [7, 3]]


def test_a_specialist_gets_its_own_part_alone():
    yearly, *_ = moved(used("D1", "P0", range(300)), used("D0", "P1", range(30), owner="D1"))
    assert yearly == [[30, 20], [10, 0]]


@pytest.mark.parametrize(
    "use",
    [
        [used("D1", "P0", range(5)), used("D0", "P0", [1, 2], owner="D1")],
        [used("D1", "P0", range(99)), used("D0", "P0", range(4), owner="D1")],
        [used("D1", "P0", range(25)), used("D0", "P0", range(400, 499), owner="D1")],
        [used("Head office", "P0", range(25), owner="D1")],
    ],
    ids=["twice", "a small share", "long ago", "a sender who holds no stock"],
)
def test_nothing_moves_for(use):
    _, demand, notes = moved(*use)
    assert demand is DEMAND and notes == []


def test_a_workshop_with_stock_and_no_machines_becomes_a_place():
    yearly, demand, _ = moved(used("Shop", "P0", range(25), owner="D1"), workshops=["Attic", "Shop", "d0"])
    assert demand.dealers == ("D0", "D1", "Shop") and yearly == [[30, 0, 20], [6, 0, 4]]
