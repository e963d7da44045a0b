"""64-bit hashes by which a resent row is recognised.

They are stored, so the way they are computed must never change. Among 15 million rows from one sender, the chance
that any two different ones share a hash is n² / 2⁶⁵, or 6 in a million.
"""

from collections.abc import Iterable
from hashlib import blake2b

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.common.text import key_of
from pipeline.records.arrays import Array, days_of, each_text

_DECIMALS = 6
"""Numbers that agree to this many decimals are equal: spreadsheets add noise beyond them."""
_MOST_RUNS = 8
"""More sorted runs than this are merged, so that a look-up stays a few binary searches."""


def text_hash(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(errors="backslashreplace"), digest_size=8).digest())


def combine(columns: Iterable[Array]) -> Array:
    """Fold columns of whole numbers into one, with the finaliser of the SplitMix64 generator."""
    state: Array = np.zeros(1, np.uint64)
    for values in columns:
        state = (state + np.uint64(0x9E3779B97F4A7C15)) ^ values.astype(np.uint64, copy=False)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            state ^= state >> np.uint64(shift)
            state *= np.uint64(factor)
        state ^= state >> np.uint64(31)
    return state


def column_hash(values: pd.Series, *, exact: bool = False) -> Array:
    """Hash each value, and give 0 for a missing one. Unless ``exact``, spaces and letter case do not count."""
    present = values.notna().to_numpy()
    if not present.any():
        return np.zeros(len(values), np.uint64)
    if values.dtype.kind == "M":
        hashes = combine([days_of(values)])
    elif values.dtype.kind in "fiu":
        hashes = combine([(values.to_numpy(float).round(_DECIMALS) + 0.0).view(np.uint64)])
    elif exact:
        return each_text(values, text_hash, 0, np.uint64)
    else:
        texts = values.astype("category").cat
        hashes = _key_hashes(texts.categories.to_numpy(object))[texts.codes]
    return np.where(present, hashes, np.uint64(0))


def _key_hashes(texts: Array) -> Array:
    """Hash the keys of what may be a million record ids: the sum of a hash of each byte and its place."""
    column = pa.array(texts, pa.large_string())
    plain = pc.and_(pc.ascii_is_printable(column), pc.invert(pc.match_substring(column, " ")))
    others = pa.array(map(key_of, texts[~plain.to_numpy(zero_copy_only=False)]), pa.large_string())
    keys = pc.replace_with_mask(pc.ascii_lower(column), pc.invert(plain), others)
    offsets = np.frombuffer(keys.buffers()[1], np.int64, len(keys) + 1)
    letters = np.frombuffer(keys.buffers()[2], np.uint8, offsets[-1])
    places = np.arange(len(letters)) - np.repeat(offsets[:-1], np.diff(offsets))
    sums = np.zeros(len(letters) + 1, np.uint64)
    np.cumsum(combine([places << 8 | letters]), out=sums[1:])
    return combine([np.diff(sums[offsets])])


class Lookup:
    """A growing multiset of hashes, each with a number. Kept as a few sorted runs."""

    def __init__(self) -> None:
        self._runs: list[tuple[Array, Array]] = []

    def add(self, hashes: Array, numbers: Array) -> None:
        order = np.argsort(hashes)
        self._add_sorted(hashes[order], numbers[order].astype(np.int32))

    def _add_sorted(self, hashes: Array, numbers: Array) -> None:
        if len(hashes):
            self._runs.append((hashes, numbers))
        if len(self._runs) > _MOST_RUNS:
            self._runs.sort(key=lambda run: -len(run[0]))
            hashes, numbers = map(np.concatenate, zip(*self._runs[_MOST_RUNS // 2 :], strict=True))
            order = np.argsort(hashes, kind="stable")
            self._runs[_MOST_RUNS // 2 :] = [(hashes[order], numbers[order])]

    def find(self, hashes: Array) -> Array:
        """Return the number of each hash, or -1."""
        order = np.argsort(hashes)
        wanted, found = hashes[order], np.full(len(hashes), -1)
        for run, numbers in self._runs:
            at = np.searchsorted(run[:-1], wanted)
            hit = run[at] == wanted
            found[order[hit]] = numbers[at[hit]]
        return found

    def number_repeats(self, hashes: Array) -> Array:
        """Add the hashes, and return how many equal ones came before each."""
        repeats = np.zeros(len(hashes), int)
        ordered = np.sort(hashes)
        again = [ordered[1:][ordered[1:] == ordered[:-1]]]
        again += [ordered[run[np.searchsorted(run[:-1], ordered)] == ordered] for run, _ in self._runs]
        at = np.flatnonzero(pd.Index(hashes).isin(np.concatenate(again)))
        repeats[at] = pd.Series(at).groupby(hashes[at]).cumcount()
        for run, _ in self._runs:
            repeats[at] += np.searchsorted(run, hashes[at], side="right") - np.searchsorted(run, hashes[at])
        self._add_sorted(ordered, np.zeros(len(ordered), np.int8))
        return repeats
