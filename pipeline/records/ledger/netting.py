"""The bookkeeping of the ledger: a cancellation voids its line, and a return lowers its issue.

It knows neither machines nor files. Lines meet if they are on one *account*: for a repair, its machine and part.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from math import isnan
from typing import NamedTuple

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
    accounts, left, unmatched = _by_account(issues), dict[Line, float](), {}
    for back in sorted(
        returns, key=lambda line: (line.day, not line.record, line.record, line.position, line.quantity)
    ):
        pieces = back.quantity
        for issue in _issues_of(back, accounts[back.account]):
            held = left.get(issue, issue.quantity)
            if taken := min(pieces, held):
                left[issue], pieces = held - taken, pieces - taken
        unmatched[back.row] = pieces
    return {issue.row: pieces for issue, pieces in left.items() if not issue.void}, unmatched


def _issues_of(back: Line, issues: list[Line]) -> list[Line]:
    """Return the issues that a return may go to, likeliest first.

    That is the one with its ``record_id``, then a void one that it reverses, then the newest at no other position.
    """
    ranked = []
    for place, issue in enumerate(issues):
        days, own = back.day - issue.day, back.record != 0 and issue.record == back.record
        elsewhere = bool(back.position and issue.position and back.position != issue.position)
        reverses = issue.void and issue.quantity == back.quantity and (own or days <= _REVERSAL_DAYS)
        if own or (0 <= days <= RETURN_DAYS and not elsewhere):
            ranked.append(((not own, elsewhere, not reverses, days < 0, days, issue.void, place), issue))
    return [issue for _, issue in sorted(ranked)]
