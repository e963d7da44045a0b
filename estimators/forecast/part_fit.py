"""One common part under the age model: the regression, and then the filter on what it leaves to the calendar."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import sums
from estimators.distributions import Array
from estimators.forecast.anchor import Record
from estimators.forecast.current_rate import FilteredRate, filter_rate
from estimators.forecast.demand import MachinesAhead
from estimators.forecast.departures import Departures, fit_departures
from estimators.forecast.exposure import AgeBands, Calendar, Cells, Exposure, Installations, age_bands, sum_exposure
from estimators.forecast.preventive import PreventiveHazard
from estimators.inventory.surges import tally_surges
from estimators.recurrent.histories import Ints


@dataclass(frozen=True)
class ModelPart:
    """The part on one machine model.

    Attributes:
        rows: The model's machines in the :class:`Calendar`, in the order of ``ahead``.
        shapes: The Weibull shapes of originals and of replacements.
        shares: Each kind's share of the replacements.
        machine_years, past_use: The time on record, and the use in each period.
    """

    installations: Installations
    rows: Ints
    ahead: MachinesAhead
    positions: int
    shapes: tuple[float, float]
    shares: tuple[float, ...]
    preventive: PreventiveHazard | None
    machine_years: float
    past_use: Array


@dataclass(frozen=True)
class PartRecords:
    """A part on all its models. ``batch`` is the mean number of positions that fail together, which count once."""

    models: Sequence[ModelPart]
    batch: float
    bands: AgeBands

    @classmethod
    def of(cls, models: Sequence[ModelPart], batch: float) -> "PartRecords":
        return cls(models, batch, age_bands([model.installations for model in models]))

    def exposure(self, calendar: Calendar, frailty: Array) -> Exposure:
        return sum_exposure([model.installations for model in self.models], self.bands, calendar, frailty)


class PartFit:
    """The fit to a part's cells, under given weights of the departures' sizes.

    Attributes:
        expected: By cell, the failures expected for age, cohort, season and frailty, without the calendar's moves.
        record: The same by machine model and period, with the failures and the use.
        filtered: Today's rate, as a factor on ``expected``.
    """

    def __init__(self, part: PartRecords, calendar: Calendar, cells: Cells, weights: Array, start: Array) -> None:
        self.part, self.calendar, self.cells = part, calendar, cells
        self.departures: Departures = fit_departures(
            cells, part.bands, calendar, len(part.models), part.batch, weights, start
        )
        self.expected = cells.expected * self.departures.timeless(cells)
        use = np.array([model.past_use for model in part.models]) * np.exp(self.departures.past_season)
        self.record = Record(calendar.years, self._by_period(cells.failures), self._by_period(self.expected), use)
        failures, expected = self.record.failures.sum(axis=0), self.record.expected.sum(axis=0)
        self.filtered: FilteredRate = filter_rate(failures, expected, calendar.years)

    def _by_period(self, by_cell: Array) -> Array:
        models, periods = len(self.part.models), len(self.calendar.years)
        place = self.cells.group // 2 * periods + self.cells.period
        return sums(place, by_cell / self.part.batch, models * periods).reshape(models, periods)

    def by_machine(self, exposure: Exposure) -> tuple[Array, Array]:
        """Return the failures and the fitted ones, with a row for originals and for replacements."""
        departures, machines = self.departures, len(self.calendar.dealer)
        by_date = np.exp(departures.period - departures.past_season)[self.cells.period]
        fitted = exposure.expected * (departures.timeless(self.cells) * by_date)[exposure.cell]
        place = exposure.later * machines + exposure.machine
        failures, fitted = (sums(place, each, 2 * machines) / self.part.batch for each in (exposure.failures, fitted))
        return failures.reshape(2, machines), fitted.reshape(2, machines)

    def surges(self) -> Array:
        """Tally the quarters against what could have been foreseen, which a cohort's quality could not."""
        cells, calendar = self.cells, self.calendar
        rows = calendar.quarter[cells.period] >= 0
        back = (4 * calendar.years_ago).astype(np.intp)[cells.period][rows]
        foreseen = self.expected / np.exp(self.departures.cohort[cells.cohort])
        by_quarter = (np.bincount(back, each[rows])[::-1] / self.part.batch for each in (cells.failures, foreseen))
        return tally_surges(*by_quarter)
