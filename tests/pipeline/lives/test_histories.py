import numpy as np
import pytest

from estimators.recurrent.lives import FIRST, recorded_lives
from estimators.recurrent.unknown_age import FAILED, PREVENTED, RUNNING
from pipeline.common.part_warnings import WarningKind
from pipeline.lives.histories import Log, build_sockets


def sockets(rows, ends, catalogued):
    """Rows are (machine, age, position, quantity, failed)."""
    machine, age, position, quantity, failed = np.array(rows, dtype=np.intp).reshape(-1, 5).T
    log = Log(machine, age, age.astype(float), position, quantity, failed == 1, 0 * machine)
    return build_sockets(log, np.zeros(len(ends)), np.array(ends, dtype=float), catalogued)


def listed(found):
    lives = recorded_lives(found.histories)
    rows = zip(lives.stage == FIRST, lives.life, lives.outcome, lives.weight, strict=True)
    return sorted((bool(first), life, outcome) for first, life, outcome, count in rows for _ in range(int(count)))


def test_every_position_of_every_machine_has_its_lives():
    found = sockets([(0, 70, 5, 1, 0), (0, 30, 5, 1, 1), (0, 50, 2, 1, 1)], [100, 80], 3)
    first = [(30, FAILED), (50, FAILED), (80, RUNNING), (80, RUNNING), (80, RUNNING), (100, RUNNING)]
    later = [(30, RUNNING), (40, PREVENTED), (50, RUNNING)]
    assert found.histories.complete
    assert listed(found) == [(False, *life) for life in later] + [(True, *life) for life in first]


def test_a_repair_beyond_the_last_reading_extends_the_record():
    assert listed(sockets([(0, 120, -1, 1, 1)], [100], 1)) == [(False, 0, RUNNING), (True, 120, FAILED)]


def test_lives_of_zero_length_are_left_out_and_noted():
    found = sockets([(0, 0, -1, 1, 1), (0, 40, -1, 1, 1), (0, 40, -1, 2, 1)], [100], 1)
    assert found.histories.age.tolist() == [40]
    assert found.warnings == (WarningKind.ZERO_LIVES.worded(parts=3),)


def test_one_unnamed_position_makes_only_that_machine_ambiguous():
    found = sockets([(0, 10, 0, 1, 1), (0, 20, -1, 1, 1), (1, 10, 0, 1, 1), (1, 20, 1, 1, 1)], [50, 50], 2)
    assert found.machine[found.histories.ambiguous].tolist() == [0]


@pytest.mark.parametrize(("catalogued", "quantity", "positions"), [(None, 1, 2), (None, 4, 4), (1, 1, 2), (6, 1, 6)])
def test_positions_come_from_the_log_where_the_catalogue_is_silent(catalogued, quantity, positions):
    assert sockets([(0, 10, 0, 1, 1), (0, 20, 1, quantity, 1)], [50], catalogued).positions == positions


@pytest.mark.parametrize("seed", range(20))
def test_exposure_is_whole_and_row_order_does_not_matter(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers([0, 0, -1, 1, 0], [6, 30, 4, 3, 2], (25, 5))
    found, shuffled = (sockets(each, [40] * 6, 3).histories for each in (rows, rng.permutation(rows)))
    assert found.exposure == 3 * 6 * 40
    assert all(np.array_equal(getattr(found, name), getattr(shuffled, name)) for name in ("socket", "age", "failed"))
