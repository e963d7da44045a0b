"""Putting the notes of many rows together."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

_EXAMPLES = 5


def joined_notes(*notes: tuple[ArrayLike, str | Iterable[str]]) -> np.ndarray:
    """Return for each row the notes that apply to it, joined in their order, or None.

    Each note is given as flags that mark its rows, and either one sentence for all of them or one for each.

    >>> joined_notes(([True, True, False], "Old."), ([False, True, False], ["3 are owed."])).tolist()
    ['Old.', 'Old. 3 are owed.', None]
    """
    joined = np.full(np.shape(notes[0][0]), "", object)
    for flags, text in notes:
        rows = np.asarray(flags, bool)
        joined[rows & (joined != "")] += " "
        joined[rows] += text if isinstance(text, str) else np.array(list(text), object)
    joined[joined == ""] = None
    return joined


def examples(names: Iterable[str]) -> str:
    """Name the first few, each once."""
    return ", ".join(sorted(set(names))[:_EXAMPLES])
