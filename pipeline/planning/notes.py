"""Putting the notes and amounts of many rows in the form in which they are published."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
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


def where_given(notes: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return a sentence or None for each row in the form that `joined_notes` takes."""
    given = np.asarray(pd.notna(notes))
    return given, np.asarray(notes, object)[given]


def with_note(notes: pd.Series, flags: ArrayLike, text: str | Iterable[str]) -> np.ndarray:
    """Return the rows' notes, with one more put first where ``flags`` are set."""
    return joined_notes((flags, text), where_given(notes))


def money(amounts: ArrayLike) -> np.ndarray:
    """Take off the noise of binary fractions: 3 pieces at 281.03 are 843.09, not 843.0899999999999."""
    return np.round(np.asarray(amounts, float), 6)


def examples(names: Iterable[str]) -> str:
    """Name the first few, each once."""
    return ", ".join(sorted(set(names))[:_EXAMPLES])
