"""The parts catalogue, in which a superseded number leads to its newest successor."""

from collections import defaultdict

import numpy as np

from pipeline.records.register import RegisterRows, overlay

PART_COLUMNS = ("name", "qty_per_machine", "unit_cost", "lead_time_days", "downtime_cost_per_hour")
_KEY = ["model_key", "part_no_key"]


class Catalogue:
    """Names are keys throughout.

    Attributes:
        table: ``PART_COLUMNS`` by model and newest number. What that number's row leaves blank, a predecessor fills.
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
        table = overlay(rows, _KEY, "sender", PART_COLUMNS).reset_index()
        paths = [self._path(model, part) for model, part in zip(table["model_key"], table["part_no_key"], strict=True)]
        self.models = set(table["model_key"])
        self.numbers = set(table["part_no_key"]) | set(self._anywhere)
        table = table.assign(newest=np.array([path[-1] for path in paths], object), steps=[len(path) for path in paths])
        merged = table.sort_values(["steps", "part_no_key"]).groupby(["model_key", "newest"])[list(PART_COLUMNS)]
        self.table = merged.first().rename_axis(_KEY)

    def newest(self, model: str, part: str) -> str:
        return self._path(model, part)[-1]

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
    rows = register.statements[register.statements["layout"].str.contains("replaces")]
    rows = rows[rows["export"] == rows.groupby([*_KEY, "sender"])["export"].transform("max")]
    found = rows[[*_KEY, "replaces_key"]].itertuples(index=False, name=None)
    return {(model, new, old) for model, new, old in found if old and old != new}
