"""Keeping one part's error out of a step that works on all parts at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from estimators.recurrent.histories import Ints
from pipeline.common.faults import Breakdown, Step, guarded

R = TypeVar("R")

_MOST_CULPRITS = 200
"""With more, the fault is taken to be the step's own, and the search for the parts that cause it ends."""


def on_sound_parts(
    step: Step, part_nos: Sequence[str], compute: Callable[[Ints], R]
) -> tuple[R | None, list[Breakdown]]:
    """Return ``compute`` of all parts' places, or of those that raise no error, which are found by halving.

    If those fail together too, there is no result, and every part has the breakdown.
    """
    if not len(part_nos):
        return None, []
    parts, culprits = np.arange(len(part_nos)), dict[int, Breakdown]()

    def attempt(some: Ints) -> R | Breakdown:
        return guarded(step, None, part_nos[some[0]], compute, some)

    def search(failing: Ints, breakdown: Breakdown) -> None:
        if len(failing) == 1:
            culprits[int(failing[0])] = breakdown
            return
        for half in np.array_split(failing, 2):
            if len(culprits) <= _MOST_CULPRITS and isinstance(found := attempt(half), Breakdown):
                search(half, found)

    if isinstance(result := attempt(parts), Breakdown):
        search(parts, result)
        if len(parts := np.setdiff1d(parts, list(culprits))) and culprits:
            result = attempt(parts)
    if not isinstance(result, Breakdown):
        return result, list(culprits.values())
    return None, [culprits.get(part) or replace(result, part_no=name) for part, name in enumerate(part_nos)]
