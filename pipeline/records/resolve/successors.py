"""Which part number supersedes which, and which parts can no longer be had."""

import re
from collections import defaultdict
from collections.abc import Collection

import pandas as pd

from pipeline.common.text import code_key
from pipeline.records.findings import Kind
from pipeline.records.resolve.codes import Codes
from pipeline.records.resolve.doubted import Doubted, doubted

ANY_MODEL = ""
"""The model of a row that names none."""
_NO_LONGER_AVAILABLE = """NLA, N.L.A., NLS, no longer available, no longer supplied, not available, unavailable,
    obsolete, obs, discontinued, disc, EOL, end of life, no replacement, no successor, NML, nicht mehr lieferbar,
    entfällt, entfallen, ersatzlos, ersatzlos entfallen, ausgelaufen, спрян, спрян от производство, не се предлага,
    знято з виробництва, не постачається, снят с производства"""
_ENDED = {code_key(words) for words in _NO_LONGER_AVAILABLE.split(",")}
_LISTED = re.compile(r"\s*[,;|\n]\s*|\s+(?:[+&/]|and|or|und|oder|и|или|і|та|або)\s+", re.IGNORECASE)
"""Between the numbers of a list. These are no part of a number."""
_JOINED = re.compile(r"[\s+&/]+")
"""These may be, and so part numbers only where each piece is a known one."""


class Successors:
    """Numbers are keys throughout.

    Attributes:
        superseded: The numbers that have a successor on some model.
        spellings: How the numbers are spelt that stand in a cell with others.
    """

    def __init__(self, rows: pd.DataFrame, codes: Codes, known: Collection[str]) -> None:
        """``rows`` are the statements of the parts tables, and ``known`` the numbers that any row is about."""
        self._codes, self._known = codes, known
        self.spellings: dict[str, str] = {}
        self._ended: set[tuple[str, str]] = set()
        self._unknown = self._links = rows[:0]
        self._own: dict[tuple[str, str], str] = {}
        self._anywhere: dict[str, set[str]] = defaultdict(set)
        if rows["replaces"].notna().any() or rows["replaced_by"].notna().any():
            self._link(self._named(rows, "replaces"), self._named(rows, "replaced_by"))
        self.superseded = set(self._anywhere)

    def _link(self, backward: pd.DataFrame, forward: pd.DataFrame) -> None:
        """Join each ``old`` number to its ``new`` one, which are spelt ``code`` and ``text``."""
        ended, known = forward["named"].isin(_ENDED), forward["named"].isin(self._known)
        self._ended = set(zip(forward.loc[ended, "model_key"], forward.loc[ended, "part_no_key"], strict=True))
        self._unknown = forward[~ended & ~known]
        backward = backward.rename(columns={"named": "old", "part_no_key": "new", "text": "code", "part_no": "text"})
        forward = forward[~ended & known].rename(columns={"part_no_key": "old", "named": "new", "part_no": "code"})
        links = pd.concat([each for each in (backward, forward) if len(each)] or [backward], ignore_index=True)
        self._links = links[links["old"] != links["new"]]
        for model, old, new in self._links[["model_key", "old", "new"]].itertuples(index=False):
            self._own[model, old] = min(new, self._own.get((model, old), new))
        for (_, old), new in self._own.items():
            self._anywhere[old].add(new)

    def path(self, model: str, part: str) -> list[str]:
        """Follow the model's own rows, or else what all other models agree on. A cycle ends at its last in order."""
        path = [part]
        while True:
            elsewhere = self._anywhere.get(path[-1], ())
            following = self._own.get((model, path[-1])) or (min(elsewhere) if len(elsewhere) == 1 else None)
            if following is None:
                return path
            if following in path:
                return path[: path.index(max(path[path.index(following) :])) + 1]
            path.append(following)

    def has_ended(self, model: str, part: str) -> bool:
        return (model, part) in self._ended or (ANY_MODEL, part) in self._ended

    def doubts(self) -> list[Doubted]:
        """Return the successors that are unknown, and those that share a known predecessor."""
        if self._links.empty and self._unknown.empty:
            return []
        links = self._links[self._links["old"].isin(self._known)].drop_duplicates(["model_key", "old", "new"])
        shared = links[links.duplicated(["model_key", "old"], keep=False)].sort_values(["old", "new"])
        names = shared.groupby(["model_key", "old"])["text"]
        return [
            *doubted(
                Kind.UNKNOWN_SUCCESSOR, self._with_newest(self._unknown, "part_no_key"), text=self._unknown["text"]
            ),
            *doubted(
                Kind.SEVERAL_SUCCESSORS,
                self._with_newest(shared, "new"),
                old=shared["code"],
                successors=names.transform(" and ".join),
                first=names.transform("first"),
            ),
        ]

    def _with_newest(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        return rows.assign(newest=[self.path(*pair)[-1] for pair in zip(rows["model_key"], rows[column], strict=True)])

    def _named(self, rows: pd.DataFrame, column: str) -> pd.DataFrame:
        """Return a row for each number that a column names at present, with its ``text`` and its key as ``named``."""
        rows = rows[rows["layout"].isin([layout for layout in rows["layout"].unique() if column in layout.split(",")])]
        newest = rows.groupby(["model_key", "part_no_key", "sender"])["version"].transform("max")
        rows = rows[(rows["version"] == newest) & rows[column].notna()]
        rows = rows.assign(text=rows[column].map(self._numbers_in)).explode("text", ignore_index=True)
        rows["named"] = self._codes.keys("part_no", rows["text"])
        self.spellings |= dict(zip(rows["named"], rows["text"], strict=True))
        return rows[rows["named"] != ""]

    def _numbers_in(self, cell: str) -> list[str]:
        if self._are_known([cell]) or code_key(cell) in _ENDED:
            return [cell]
        numbers = []
        for listed in filter(None, _LISTED.split(cell)):
            pieces = _JOINED.split(listed)
            numbers += pieces if not self._are_known([listed]) and self._are_known(pieces) else [listed]
        return numbers or [cell]

    def _are_known(self, texts: list[str]) -> bool:
        return all(self._codes.key("part", text) in self._known for text in texts)
