"""The bookkeeping of the ledger: a cancellation voids its line, and a return lowers its issue.

Lines meet if they are on one *account*: for a repair, its machine and part, and for a sale its dealer and part.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from math import isnan
from typing import NamedTuple

import numpy as np

from pipeline.records.store.file_versions import Contents

RETURN_DAYS = 366
"""A part that comes back later than this was used. Only the issue's own ``record_id`` links them then."""
_REVERSAL_DAYS = 7
"""A return of just the quantity of a line that was cancelled so shortly before is that line's reversal."""


class Line(NamedTuple):
    """An issue, a return or a cancellation.

    Attributes:
        row: Tells it from the other lines of its kind.
        quantity: Above 0. NaN in a cancellation that does not give it.
        record: A hash of its ``record_id``, or 0.
        position: Empty if it is not recorded.
        version: The last file that says it, numbered from the oldest.
        void: Whether it is a cancelled issue. That uses nothing, but its reversal must go to it and to no other.
    """

    row: int
    account: Hashable
    day: int
    quantity: float
    record: int
    position: str
    sender: int
    version: int
    void: bool = False


def _by_account(lines: Iterable[Line]) -> dict[Hashable, list[Line]]:
    found = defaultdict(list)
    for line in lines:
        found[line.account].append(line)
    return found


def cancel(
    lines: Iterable[Line], cancellations: Iterable[Line], in_one_file: Callable[[Line, Line], bool]
) -> tuple[list[int], list[Line]]:
    """Take back each line that a later file of its sender lists as cancelled.

    A line stays if that file or a later one lists it as well, as when a claim is declined and then paid.

    Args:
        in_one_file: Tells whether a line stands in the file of a cancellation.

    Returns:
        The ``row`` of each line that is taken back, and the void lines: those, and the ones only sent as cancelled.
    """
    accounts, taken_back, voids = _by_account(lines), [], []
    for cancellation in cancellations:
        pieces = 1 if isnan(cancellation.quantity) else cancellation.quantity
        meant = [line for line in accounts[cancellation.account] if _means(cancellation, line)]
        earlier = [line for line in meant if line.version < cancellation.version]
        if earlier := [line for line in earlier if not in_one_file(line, cancellation)]:
            line = min(earlier, key=lambda each: each.quantity != pieces)
            accounts[line.account].remove(line)
            taken_back.append(line.row)
            voids.append(line._replace(void=True))
        elif all(line.version <= cancellation.version or in_one_file(line, cancellation) for line in meant):
            voids.append(cancellation._replace(quantity=pieces, void=True))
    return taken_back, voids


def cancel_listed(lines: list[Line], contents: Contents, cancellations: list[Line]) -> tuple[list[int], list[Line]]:
    """Call ``cancel`` with the files that list each line. A copy of an earlier file says nothing anew."""
    rows = np.sort(np.array([line.row for line in lines], int))

    def listed_in(versions: Iterable[int]) -> list[tuple[int, int]]:
        at, version = contents.pairs(rows, np.array(list(versions), int))
        return list(zip(rows[at].tolist(), version.tolist(), strict=True))

    last_listed = dict(listed_in(contents.originals()))  # The pairs come oldest first.
    beside = set(listed_in({line.version for line in cancellations}))
    lines = [line._replace(version=last_listed[line.row]) for line in lines]
    return cancel(lines, cancellations, lambda line, cancellation: (line.row, cancellation.version) in beside)


def _means(cancellation: Line, line: Line) -> bool:
    """Without an id on both, they must agree in all that the cancellation says."""
    if line.sender != cancellation.sender or cancellation.position not in ("", line.position):
        return False
    if line.record and cancellation.record:
        return line.record == cancellation.record
    return line.day == cancellation.day and (isnan(cancellation.quantity) or line.quantity == cancellation.quantity)


def net(issues: Iterable[Line], returns: Iterable[Line]) -> tuple[dict[int, float], dict[int, float]]:
    """Lower the issues by the returns, oldest first.

    Returns:
        By ``row``: what is left of each issue that was lowered, and the pieces of each return that found no issue.
    """
    accounts = {account: _Account(own) for account, own in _by_account(issues).items()}
    left, unmatched = dict[Line, float](), {}
    for back in sorted(
        returns, key=lambda line: (line.day, not line.record, line.record, line.position, line.quantity)
    ):
        pieces = back.quantity
        for issue in accounts[back.account].issues_for(back) if back.account in accounts else ():
            held = left.get(issue, issue.quantity)
            if taken := min(pieces, held):
                left[issue], pieces = held - taken, pieces - taken
            if not pieces:
                break
        unmatched[back.row] = pieces
    return {issue.row: pieces for issue, pieces in left.items() if not issue.void}, unmatched


class _Account:
    """The issues of one account, newest first. Of those on one day, the one that was given first is lowered first."""

    def __init__(self, issues: list[Line]) -> None:
        self._issues = sorted(issues, key=lambda issue: (-issue.day, issue.void))
        self._voids = [issue for issue in issues if issue.void]
        self._by_record = defaultdict(list)
        for issue in (each for each in issues if each.record):
            self._by_record[issue.record].append(issue)

    def issues_for(self, back: Line) -> Iterator[Line]:
        """Yield those with the return's ``record_id``, a void one that it reverses, and then the newest before it."""

        def is_elsewhere(issue: Line) -> bool:
            return bool(back.position and issue.position and back.position != issue.position)

        def is_reversed(issue: Line) -> bool:
            return issue.void and issue.quantity == back.quantity and not is_elsewhere(issue)

        own = self._by_record.get(back.record, ())
        yield from sorted(
            own, key=lambda each: (is_elsewhere(each), not is_reversed(each), each.day > back.day, -each.day)
        )
        yield from (each for each in self._voids if is_reversed(each) and 0 <= back.day - each.day <= _REVERSAL_DAYS)
        for at in range(bisect_left(self._issues, -back.day, key=lambda issue: -issue.day), len(self._issues)):
            issue = self._issues[at]
            if back.day - issue.day > RETURN_DAYS:
                return
            if not is_elsewhere(issue):
                yield issue
