"""The fleet's demand as the sum of its sources, in pieces: by part and dealer, and by model and part."""

from collections.abc import Mapping
from enum import IntEnum

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array, Numbers
from estimators.forecast.demand import Demand
from estimators.inventory.demand_distribution import Counts
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Flags, Ints
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.demand.network import NetworkDemand


class Source(IntEnum):
    """A source's error is shared by all of a part's models, and is independent of the other sources'."""

    FAILURES = 0
    SERVICES = 1
    EXPERTS = 2
    HANDOVER = 3


class Totals:
    """Adds up the demand as it comes in.

    Attributes:
        pairs: As in :class:`pipeline.demand.installed_base.facts.PartFacts`.
        part, model: Each pair's place in ``part_nos`` and among the context's models.
        visit_sizes: For each part, the probability that a visit takes 1, 2, ... pieces.
        years_ahead: For each pair, its model's machine-years in the coming year.
        has_forecast: For each pair, whether any demand has been added, be it 0.
        expected: By source and pair, the year's pieces.
    """

    def __init__(self, pairs: pd.DataFrame, visits: Mapping[str, Ints], context: ForecastContext) -> None:
        self.pairs, self.context = pairs, context
        self.part, self.part_nos = pd.factorize(pairs["part_no"])
        self.model = pd.Index(context.models).get_indexer(pairs["model"])
        counts = [visits.get(part_no, np.zeros(0)) for part_no in self.part_nos]
        self.visit_sizes = [count / count.sum() if count.any() else np.ones(1) for count in counts]
        self.years_ahead = np.array([model.ahead.machine_years for model in context.models.values()])[self.model]
        self.has_forecast = np.zeros(len(pairs), dtype=bool)
        self.expected = np.zeros((len(Source), len(pairs)))
        self._common_sd = np.zeros((len(Source), len(pairs)))
        self._shock_sd, self._chance, self._doubt = np.zeros((3, len(pairs)))
        items = len(self.part_nos), len(context.dealers)
        self._by_dealer = Demand(np.zeros((*items, 12)), *np.zeros((4, *items)))
        self._services = np.zeros(items)
        self._row = {key: row for row, key in enumerate(zip(pairs["model"], pairs["part_no"], strict=True))}

    def row(self, model: str, part_no: str) -> int:
        return self._row[model, part_no]

    def by_part(self, by_pair: np.ndarray | pd.Series) -> Array:
        return sums(self.part, by_pair, len(self.part_nos))

    def add(
        self, source: Source, rows: Ints | int, demand: Demand, common_cv2: Numbers = 0, shock_cv2: Numbers = 0
    ) -> None:
        """Add the demand of one pair, or of several pairs of one model along a leading axis.

        ``common_cv2`` and ``shock_cv2`` are the relative variances that all dealers share: of the year, and of a
        quarter.
        """
        for name, values in vars(demand).items():
            getattr(self._by_dealer, name)[self.part[rows]] += values
        by_dealer = demand.monthly.sum(axis=-1)
        if source is Source.SERVICES:
            self._services[self.part[rows]] += by_dealer
        year = by_dealer.sum(axis=-1)
        self.has_forecast[rows] = True
        self.expected[source, rows] += year
        self._common_sd[source, rows] += np.sqrt(common_cv2) * year
        self._shock_sd[rows] += np.sqrt(shock_cv2) * year
        self._chance[rows] += demand.chance.sum(axis=-1)
        self._doubt[rows] += demand.doubt.sum(axis=-1)

    def by_pair(self, batch_size: Array) -> Counts:
        """Return each pair's demand in the year. ``batch_size`` is each part's, as in :class:`NetworkDemand`."""
        shared = (self._common_sd**2).sum(axis=0) + self._shock_sd**2 / 4
        return Counts(self.expected.sum(axis=0), self._chance * batch_size[self.part] + self._doubt + shared)

    def network(self, parts: pd.DataFrame, shown: Flags, last_year: Ints, surges: Surges) -> NetworkDemand:
        """Return the demand for the ``shown`` parts, of which ``parts`` has the rows."""
        demand, models = self._by_dealer, self.context.models.values()
        machines = self._over_models(self.has_forecast, np.array([model.by_dealer for model in models]))
        year = demand.monthly.sum(axis=2)
        items = np.nonzero(((machines > 0) | (year > 0)) & shown[:, None])
        total, mean = year.sum(axis=1), np.maximum(year[items], 1e-100)
        common_variance = sum(self.by_part(of_source) ** 2 for of_source in self._common_sd)
        return NetworkDemand(
            dealers=self.context.dealers,
            months=self.context.months,
            parts=parts.reset_index(drop=True),
            visit_sizes=[self.visit_sizes[part] for part in np.flatnonzero(shown)],
            common_cv2=ratio(common_variance, total**2)[shown],
            shock_cv2=ratio(self.by_part(self._shock_sd), total)[shown] ** 2,
            part=(np.cumsum(shown) - 1)[items[0]],
            dealer=items[1],
            machines=machines[items].astype(np.intp),
            last_year=last_year[items],
            monthly=demand.monthly[items],
            from_new_machines=demand.from_new[items],
            yearly_dispersion=np.where(mean > 1e-50, demand.chance[items] / mean, 1),
            own_cv2=demand.doubt[items] / mean**2,
            surges=surges,
            figures={name: values[items] for name, values in self._figures().items()},
        )

    def _figures(self) -> dict[str, Array]:
        """Return by part and dealer what is published beside the forecast."""
        models, rate = self.context.models.values(), self.pairs["recent_rate"].to_numpy()
        recent = self._over_models(np.nan_to_num(rate), np.array([model.years_ahead for model in models]))
        recent[self.by_part(~np.isnan(rate)) == 0] = np.nan
        figures = {"recent_rate": recent, "from_services": self._services}
        if any((model.ahead.on_record < 1).any() for model in models):
            figures["expected_on_record"] = self._by_dealer.on_record
        return figures

    def _over_models(self, by_pair: np.ndarray, by_model_and_dealer: np.ndarray) -> Array:
        """Return by part and dealer the sum of the products over the part's models."""
        by_part_and_model = np.zeros((len(self.part_nos), len(by_model_and_dealer)))
        by_part_and_model[self.part, self.model] = by_pair
        return np.asarray(by_part_and_model @ by_model_and_dealer)
