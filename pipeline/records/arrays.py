"""Small whole-column operations that the records stage shares."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.common.text import key_of

Array = NDArray[Any]

NO_DAY = np.iinfo(np.int32).min
BATCH_ROWS = 250_000
"""Rows whose cells are compared at once, which bounds memory."""


def days_of(dates: pd.Series) -> Array:
    """Return days since 1970, and ``NO_DAY`` for a missing date."""
    return np.where(dates.isna(), NO_DAY, dates.to_numpy("datetime64[D]").view(np.int64)).astype(np.int32)


def dates_of(days: Array) -> Array:
    return days.astype("datetime64[D]").astype("datetime64[ns]")


def dates_or_blanks(days: Array) -> Array:
    """The same, with NaT for ``NO_DAY``."""
    return np.where(days == NO_DAY, np.datetime64("NaT"), dates_of(np.where(days == NO_DAY, 0, days)))


def stated_days(stated: Mapping[str, str], keys: Iterable[str]) -> Array:
    """Return the day that a setting states for each key as an ISO date, or ``NO_DAY``."""
    return days_of(pd.Series(np.array([stated.get(key) for key in keys], "datetime64[D]")))


def iso(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def machine_days(start: Array, end: Array, until: Array) -> Array:
    """Return the days that all machines together have served by each day of ``until``, each from start to end."""

    def days_since(days: Array) -> Array:
        days = np.sort(days).astype(int)
        passed = np.searchsorted(days, until)
        return np.asarray(passed * until - np.r_[0, np.cumsum(days)][passed])

    return np.asarray(days_since(start) - days_since(np.maximum(start, end)), float)


def each_text(texts: pd.Series, convert: Callable[[str], Any], missing: Any, dtype: Any = object) -> Array:
    """Convert a column of text, calling ``convert`` once for each distinct value."""
    codes, distinct = pd.factorize(texts)
    return np.array([*map(convert, distinct), missing], dtype=dtype)[codes]


def keys_of(texts: pd.Series) -> Array:
    """Return the form in which names are compared, and empty text for a missing one."""
    return each_text(texts, key_of, "")


def expand(starts: Array, stops: Array) -> Array:
    """Return the ranges [start, stop) one after the other."""
    sizes = stops - starts
    return np.arange(sizes.sum()) + np.repeat(stops - np.cumsum(sizes), sizes)


def runs_of(numbers: Array) -> tuple[Array, Array]:
    """Return the first and the last number of each run of consecutive ones."""
    ordered = np.sort(numbers)
    breaks = np.flatnonzero(np.diff(ordered) > 1)
    return ordered[np.r_[0, breaks + 1]], ordered[np.r_[breaks, -1]]


def shared_groups(rows: Array, keys: Array) -> Iterator[Array]:
    """Yield the rows whose key is not theirs alone, in sorted batches that never split a key."""
    ordered = np.sort(keys)
    shared = ordered[1:][ordered[1:] == ordered[:-1]]
    del ordered
    chosen = pd.Index(keys).isin(shared)
    rows, (group, distinct) = rows[chosen], pd.factorize(keys[chosen])
    batches = -(-len(rows) // BATCH_ROWS)
    for batch in np.unique(number := group * batches // max(len(distinct), 1)):
        yield rows[number == batch]


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Join frames of the same columns, whose dtypes then do not depend on which of them are empty or blank."""
    return pd.DataFrame({name: np.concatenate([frame[name] for frame in frames]) for name in frames[0]})
