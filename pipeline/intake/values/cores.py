"""Lines about a core: the worn part that goes back for a deposit. Its return does not undo the repair."""

import re
from collections.abc import Callable

import numpy as np

from pipeline.intake.cells import Block
from pipeline.intake.layout.headers import Layout

_PHRASE = r"cores?[ _-]?(return|credit|charge|deposit|refund)|(returned|old|dirty) cores?\b|altteil"
_ONLY_A_CORE = rf"(?i)^[^\pL]*({_PHRASE})"
_RETURNED_CORE = rf"(?i)\b({_PHRASE})|(^|[-(,:/] *|\bof )cores?\)?$"
"""A pump may be sold ``with core charge``, so these count only on a return. ``Heater core`` is a part."""
_DESCRIBING = ("name", "fitted", "reason", "status", "line_type")


def core_columns(layout: Layout, sample: Callable[[int], list[str]]) -> list[int]:
    """Return the columns that describe a line, and those of unknown meaning whose first cells speak of cores."""
    if not layout.of_issues:
        return []
    described = {index for name in _DESCRIBING for index in layout.named(name)}
    unknown = (index for index, meanings in enumerate(layout.meanings) if not meanings)
    return sorted(described.union(index for index in unknown if re.search("(?i)core|altteil", " ".join(sample(index)))))


def core_lines(block: Block, columns: list[int], returns: np.ndarray) -> np.ndarray:
    """Tell which lines are about a core. ``returns`` are those that would take a part back."""
    found = np.zeros(len(block.lines), bool)
    for column in map(block.column, columns):
        found |= column.rows_matching(_ONLY_A_CORE)
        if returns.any():
            found |= returns & column.rows_matching(_RETURNED_CORE)
    return found
