"""Turning rows into text a column at a time, which is several times as fast as a cell at a time."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from pydantic_core import to_json

Cells = Sequence[Any]
"""One column of a batch of rows."""

_BATCH_ROWS = 500  # Enough for a repeated name to be looked at once, and few enough to stay in the CPU's cache.


def in_columns(rows: Iterable[Sequence[Any]]) -> Iterator[list[Cells]]:
    """Yield the columns of one batch of rows after another."""
    rows = iter(rows)
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield list(zip(*batch, strict=True))


def each_distinct(write: Callable[[Any], str], cells: Cells) -> Iterable[str]:
    """Write cells of one type, calling ``write`` once for each value."""
    return map({cell: write(cell) for cell in set(cells)}.__getitem__, cells)


def number_texts(cells: Cells) -> list[str]:
    """Write numbers as ``repr`` does, and None as empty text. The JSON encoder finds the same digits far sooner."""
    listed = to_json(cells).decode()[1:-1]
    if any(mark in listed for mark in ("e", "0.0000", "NaN", "Infinity")):  # It spells these in its own way.
        return ["" if cell is None else repr(cell) for cell in cells]
    return listed.replace("null", "").split(",")
