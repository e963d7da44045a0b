"""What the rows of parts tables add up to: each part's terms, and which number supersedes which."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array
from pipeline.records.resolve.registers import RegisterRows, overlay

PART_COLUMNS = ("name", "qty_per_machine", "unit_cost", "lead_time_days", "downtime_cost_per_hour")
PACK_COLUMNS = ("pack_size", "min_order_qty")
_KEY = ["model_key", "part_no_key"]


class Catalogue:
    """Names are keys throughout.

    Attributes:
        table: The parts' columns by model and newest number. What that number leaves blank, a predecessor fills.
        models: The models that have a parts table.
        numbers: Every part number that any parts table names.
    """

    def __init__(self, register: RegisterRows) -> None:
        # Where senders disagree, the top of the inbox wins, then the alphabet: never the order of arrival.
        rows = register.statements.sort_values("sender", ascending=False, kind="stable")
        self._own: dict[tuple[str, str], str] = {}
        self._anywhere: dict[str, set[str]] = defaultdict(set)
        for model, new, old in _supersessions(register):
            self._own[model, old] = min(new, self._own.get((model, old), new))
            self._anywhere[old].add(new)
        table = overlay(rows, _KEY, "sender", (*PART_COLUMNS, *PACK_COLUMNS)).reset_index()
        old = table[table["part_no_key"].isin(self._anywhere)]
        paths = [self._path(model, part) for model, part in zip(old["model_key"], old["part_no_key"], strict=True)]
        self.models = set(table["model_key"])
        self.numbers = set(table["part_no_key"]) | set(self._anywhere)
        old = old.assign(newest=np.array([path[-1] for path in paths], object), steps=[len(path) for path in paths])
        old = old.sort_values(["steps", "part_no_key"])
        table = pd.concat([table.drop(index=old.index), old.assign(part_no_key=old["newest"])[table.columns]])
        self.table = table.groupby(_KEY, sort=False).first()

    def newest(self, model: str, part: str) -> str:
        return self._path(model, part)[-1]

    def newest_of(self, models: Iterable[str], parts: Iterable[str]) -> Array:
        return np.array([*map(cache(self.newest), models, parts)], object)

    def _path(self, model: str, part: str) -> list[str]:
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


def _supersessions(register: RegisterRows) -> set[tuple[str, str, str]]:
    """Return each model, new number and old number. A part that replaces several has a row for each."""
    found = set()
    for name, new, old in (("replaces", "part_no", "replaces"), ("replaced_by", "replaced_by", "part_no")):
        rows = register.statements
        if rows[name].isna().all():
            continue
        rows = rows[rows["layout"].isin([layout for layout in rows["layout"].unique() if name in layout.split(",")])]
        rows = rows[rows["version"] == rows.groupby([*_KEY, "sender"])["version"].transform("max")]
        found |= set(rows.loc[rows[name].notna(), ["model_key", f"{new}_key", f"{old}_key"]].itertuples(False, None))
    return {(model, new, old) for model, new, old in found if new and old and old != new}
