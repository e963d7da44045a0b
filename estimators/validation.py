"""Checks of what a caller gives: single numbers, and a sample of lives. NaN fails them all."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.distributions import Array


def check_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value:g}")


def check_not_negative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a finite number, 0 or more, not {value:g}")


def check_probability(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise ValueError(f"{name} must be above 0 and below 1, not {value:g}")


@dataclass(frozen=True)
class LifeData:
    """Row i stands for ``count[i]`` lives, watched from age ``entry[i]`` to age ``life[i]``.

    They ended in failure where ``failed`` is true, and are right-censored elsewhere. A count may be fractional.
    """

    life: Array
    failed: NDArray[np.bool_]
    count: Array
    entry: Array

    @property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @property
    def censored(self) -> float:
        return float(self.count @ ~self.failed)

    def informative(self) -> "LifeData":
        """Drop the rows that say nothing: those that count for nothing or were watched for no time."""
        keep = (self.life > self.entry) & (self.count > 0)
        if keep.all():
            return self
        return LifeData(self.life[keep], self.failed[keep], self.count[keep], self.entry[keep])

    def merged(self) -> "LifeData":
        """Sort the rows by life, and join those that differ only in their count."""
        if not self.life.size:
            return self
        order = np.lexsort((self.entry, self.failed, self.life))
        life, failed, entry = self.life[order], self.failed[order], self.entry[order]
        differs = (life[1:] != life[:-1]) | (failed[1:] != failed[:-1]) | (entry[1:] != entry[:-1])
        starts = np.flatnonzero(np.concatenate(([True], differs)))
        return LifeData(life[starts], failed[starts], np.add.reduceat(self.count[order], starts), entry[starts])


class InvalidLifeError(ValueError):
    """One row cannot be a life. ``index`` counts from 0."""

    def __init__(self, column: str, rule: str, index: int) -> None:
        super().__init__(column, rule, index)
        self.column, self.cause, self.index = column, f"{column} {rule}", index

    def __str__(self) -> str:
        return f"{self.cause} (at index {self.index})"


def life_data(
    life: ArrayLike, failed: ArrayLike, count: ArrayLike | None = None, entry: ArrayLike | None = None
) -> LifeData:
    """Check the columns and return them as `LifeData`. No rows at all, and lives of zero length, are valid."""
    lives = _column("life", life)
    flags = _column("failed", failed, lives.size)
    counts = np.ones(lives.size) if count is None else _column("count", count, lives.size)
    entries = np.zeros(lives.size) if entry is None else _column("entry", entry, lives.size)
    for name, values in (("life", lives), ("count", counts), ("entry", entries)):
        _refuse(~np.isfinite(values), name, "must be a finite number")
        _refuse(values < 0, name, "must not be negative")
    _refuse((flags != 0) & (flags != 1), "failed", "must be 0 or 1")
    _refuse(counts > 1e15, "count", "must not be above 1e15")
    _refuse(entries > lives, "entry", "must not be above life")
    return LifeData(lives, flags == 1, counts, entries)


def _column(name: str, values: ArrayLike, size: int | None = None) -> Array:
    try:
        column = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must hold only numbers") from None
    if column.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional")
    if size is not None and column.size != size:
        raise ValueError(f"{name} has {column.size} values, but life has {size}")
    return column


def _refuse(wrong: NDArray[np.bool_], column: str, rule: str) -> None:
    if wrong.any():
        raise InvalidLifeError(column, rule, int(wrong.argmax()))
