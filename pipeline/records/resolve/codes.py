"""Which spellings are one machine, part or model, and which only look as if they might be."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping

import pandas as pd

from pipeline.common.text import code_key
from pipeline.records.arrays import Array, each_text, keys_of

NOUNS = {"machine_id": "machine", "model": "model", "part_no": "part", "replaces": "part", "replaced_by": "part"}
"""What each column of codes names."""
_NEIGHBOURS = 4
"""The codes on either side in the alphabet, read forwards and backwards, among which the nearest is sought."""


class Codes:
    """Keys without spaces, letter case or Cyrillic look-alikes. An alias has the key of the code that it means."""

    def __init__(self, aliases: Mapping[str, Mapping[str, str]]) -> None:
        self._aliases = aliases

    def keys(self, column: str, texts: pd.Series) -> Array:
        """Return the keys of one of our columns, and empty text for a blank. Dealers and experts have no aliases."""
        if column not in NOUNS:
            return keys_of(texts)
        return self.meant(NOUNS[column], each_text(texts, code_key, ""))

    def key(self, noun: str, text: str) -> str:
        return code_key(self._aliases.get(noun, {}).get(code_key(text), text))

    def meant(self, noun: str, keys: Array) -> Array:
        meant = {alias: code_key(code) for alias, code in self._aliases.get(noun, {}).items()}
        return each_text(pd.Series(keys), lambda key: meant.get(key, key), "") if meant else keys

    def spelt(self, noun: str, spellings: dict[str, str]) -> dict[str, str]:
        """Put the code in the place of each alias among spellings by key."""
        aliases = self._aliases.get(noun, {})
        if not aliases:
            return spellings
        return {key: aliases.get(code_key(text), text) for key, text in spellings.items()}

    def is_alias(self, noun: str, texts: pd.Series) -> Array:
        aliases = self._aliases.get(noun, {})
        return each_text(texts, lambda text: bool(aliases) and code_key(text) in aliases, False, bool)


def loose_keys(keys: Iterable[str]) -> Array:
    """Drop dashes, dots, slashes and leading zeros: ``re-05048`` and ``re5048`` give the same."""
    bare = pd.Series(list(keys), dtype="string[pyarrow]").str.replace("[-._/‐‑‒–—−]", "", regex=True)
    return bare.str.replace(r"(^|[^0-9])0+([0-9])", r"\1\2", regex=True).to_numpy(object)


def _alike(one: str, other: str) -> int:
    """Count the letters with which both begin."""
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def nearest_codes(unknown: list[str], known: Iterable[str]) -> list[str | None]:
    """Return for each unknown key the known one with the longest common beginning and end, punctuation apart."""
    known = sorted(known, reverse=True)
    by_loose = dict(zip(loose_keys(known), known, strict=True))
    forwards, backwards = sorted(by_loose), sorted(key[::-1] for key in by_loose)

    def around(ordered: list[str], key: str) -> list[str]:
        at = bisect_left(ordered, key)
        return ordered[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]

    def nearest(key: str) -> str | None:
        def distance(other: str) -> tuple[int, int, str]:
            shared = _alike(key, other) + _alike(key[::-1], other[::-1])
            longer, shorter = max(len(key), len(other)), min(len(key), len(other))
            return longer - min(shared, shorter), -len(set(key) & set(other)), other

        near = {*around(forwards, key), *(other[::-1] for other in around(backwards, key[::-1]))}
        return by_loose[min(near, key=distance)] if near else None

    return [*map(nearest, loose_keys(unknown))]
