"""Demand is the sum of its sources, and so is its variance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from pipeline.demand.network import NetworkDemand, batch_sizes


def summed(sources: Sequence[NetworkDemand]) -> NetworkDemand:
    """Return the demand of independent sources. A part is described by the first that has it, and surges as the first.

    A relative variance c belongs to its source's mean μ, so that of the sum is Σ c·μ² / (Σ μ)².
    """
    first, places = sources[0], _Places(sources)
    year = [source.monthly.sum(axis=1) for source in sources]
    part_year = [sums(each.part, own, len(each.parts)) for each, own in zip(sources, year, strict=True)]

    def by_item(name: str) -> Array:
        return places.by_item([getattr(source, name) for source in sources])

    def item_cv2(name: str) -> Array:
        variances = [getattr(source, name) * own**2 for source, own in zip(sources, year, strict=True)]
        return ratio(places.by_item(variances), places.by_item(year) ** 2)

    def part_cv2(name: str) -> Array:
        variances = [getattr(source, name) * own**2 for source, own in zip(sources, part_year, strict=True)]
        return ratio(places.by_part(variances), places.by_part(part_year) ** 2)

    visit_sizes = _mixed_sizes(sources, part_year, places)
    chance = [
        own * each.batch_size[each.part] * each.yearly_dispersion for each, own in zip(sources, year, strict=True)
    ]
    names = dict.fromkeys(name for source in sources for name in source.figures)
    return NetworkDemand(
        dealers=tuple(places.dealers),
        months=first.months,
        parts=places.parts,
        visit_sizes=visit_sizes,
        common_cv2=part_cv2("common_cv2"),
        shock_cv2=part_cv2("shock_cv2"),
        part=places.part,
        dealer=places.dealer,
        machines=by_item("machines").astype(np.intp),
        last_year=by_item("last_year").astype(np.intp),
        monthly=by_item("monthly"),
        from_new_machines=by_item("from_new_machines"),
        yearly_dispersion=ratio(
            places.by_item(chance), places.by_item(year) * batch_sizes(visit_sizes)[places.part], 1.0
        ),
        own_cv2=item_cv2("own_cv2"),
        surges=first.surges,
        figures={name: places.by_item([source.figures.get(name, 0) for source in sources]) for name in names},
        regularity=item_cv2("regularity"),
    )


class _Places:
    """The dealers, parts and items of all sources, and where each source's own stand among them."""

    def __init__(self, sources: Sequence[NetworkDemand]) -> None:
        self.dealers = pd.Index(dict.fromkeys(name for source in sources for name in source.dealers), dtype=object)
        described = pd.concat([source.parts.astype(object) for source in sources]).drop_duplicates("part_no")
        self.parts = described.sort_values("part_no", ignore_index=True).astype({"mean_repair_hours": float})
        self.part_rows = [pd.Index(self.parts["part_no"]).get_indexer(source.parts["part_no"]) for source in sources]
        keys = [
            rows[source.part] * len(self.dealers) + self.dealers.get_indexer(source.dealers)[source.dealer]
            for source, rows in zip(sources, self.part_rows, strict=True)
        ]
        items = np.unique(np.concatenate(keys))
        self.part, self.dealer = np.divmod(items, len(self.dealers))
        self._item_rows = [np.searchsorted(items, own) for own in keys]

    def by_item(self, values: Sequence[Array | float]) -> Array:
        """Add up a value of each source's items."""
        return _added(values, self._item_rows, len(self.part))

    def by_part(self, values: Sequence[Array]) -> Array:
        return _added(values, self.part_rows, len(self.parts))


def _added(values: Sequence[Array | float], rows: Sequence[np.ndarray], length: int) -> Array:
    total = np.zeros((length, *np.shape(values[0])[1:]))
    for own, at in zip(values, rows, strict=True):
        total[at] += own
    return total


def _mixed_sizes(sources: Sequence[NetworkDemand], pieces: Sequence[Array], places: _Places) -> list[Array]:
    """Mix the sizes of each part's requests, by the number of requests that each source makes."""
    mixed = [np.zeros(0)] * len(places.parts)
    for source, year, rows in zip(sources, pieces, places.part_rows, strict=True):
        yearly_requests = np.maximum(year, 1e-100) / source.mean_size
        for sizes, requests, row in zip(source.visit_sizes, yearly_requests, rows, strict=True):
            both = np.zeros(max(len(sizes), len(mixed[row])))
            both[: len(sizes)] = requests * sizes
            both[: len(mixed[row])] += mixed[row]
            mixed[row] = both
    return [sizes / sizes.sum() for sizes in mixed]
