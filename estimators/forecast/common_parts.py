"""The forecast of a part that has failed often enough to show how it ages.

    hazard = h0(age) × departures by age and cohort × today's level × the machine's frailty

h0 is the fitted distribution. :func:`survey_part` reads each part once, so that the catalogue can learn how large
departures usually are and which machines are frail. :func:`forecast_part` then fits the part again under that
knowledge, and carries every part in service through the coming year.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.conditional_renewal import ConditionalRenewal, CumulativeHazard, PartsInService, Renewals
from estimators.forecast.demand import Demand, MachinesAhead, demand_of
from estimators.forecast.departures import AGE, DEFAULT_WEIGHTS, DEVIATIONS, Departures, fit_departures
from estimators.forecast.exposure import (
    MOST_WEAR,
    AgeBands,
    Calendar,
    Cells,
    Installations,
    age_bands,
    sum_exposure,
)
from estimators.forecast.frailty import OWN_EVIDENCE, Frailty, gamma_frailty
from estimators.forecast.level import LevelLikelihood, LevelPrior, filter_level
from estimators.forecast.mixture import posterior
from estimators.forecast.preventive import PreventiveHazard
from estimators.forecast.signals import Signal, find_signals
from estimators.inventory.surges import tally_surges
from estimators.recurrent.histories import Ints

_NUDGE = 0.1
"""The step in ln level by which demand's response to the level is measured."""
_UNSEEN_FAILURES = 0.3
"""No machine's rate falls below that of this many failures in the whole record. A handful of similar lives does not
prove that a young part cannot fail."""
_MOST_DOUBT = 2.0
"""Of ln demand. Beyond it the normal approximation says nothing but "unknown"."""
_BEYOND = np.geomspace(1, 1e8, 40)
"""Multiples of the oldest wear seen, at which the hazard beyond it is tabulated."""


@dataclass(frozen=True)
class ModelPart:
    """The part on one machine model.

    Attributes:
        rows: The model's machines in the :class:`Calendar`, in the order of ``ahead``.
        shapes: The Weibull shapes of originals and of replacements.
        shares: Each kind's share of the replacements.
        machine_years: The time on record.
    """

    installations: Installations
    rows: Ints
    ahead: MachinesAhead
    positions: int
    shapes: tuple[float, float]
    shares: tuple[float, ...]
    preventive: PreventiveHazard | None
    machine_years: float


@dataclass(frozen=True)
class Summary:
    """A part's records, summed under given frailties.

    Attributes:
        deviations: As in :class:`Departures`.
        by_dealer: By stage and dealer, how often the part fails there beyond what the machines' frailty explains.
    """

    bands: AgeBands
    cells: Cells
    deviations: Array
    by_dealer: Array


@dataclass(frozen=True)
class Survey:
    """What the catalogue learns from one part.

    Attributes:
        evidence: As in :class:`Departures`.
        failures, expected: By machine, in units of the part's batch.
    """

    evidence: Array
    level: LevelLikelihood
    failures: Array
    expected: Array


@dataclass(frozen=True)
class Experience:
    """What the whole catalogue has shown.

    Attributes:
        weights: By term, how common each size of departure is.
        frailty: For each machine in the :class:`Calendar`.
        dealer_frailty: For each dealer. A machine yet to be delivered has it.
    """

    weights: Array
    levels: LevelPrior
    frailty: Frailty
    dealer_frailty: Array


@dataclass(frozen=True)
class PartForecast:
    """A part's replacements on each model.

    Attributes:
        common_cv2, shock_cv2: The relative variances that all machines share: of the year, and of one quarter.
        level_change: Today's level over the one that last year's failures show.
        surges: Its tally of past surges, for the stock.
    """

    demands: list[Demand]
    common_cv2: float
    shock_cv2: float
    level_change: float
    signals: list[Signal]
    surges: Array


def survey_part(
    models: Sequence[ModelPart], calendar: Calendar, batch: float, frailty: Array
) -> tuple[Summary, Survey]:
    """Fit the part, given a guess at each machine's frailty. ``expected`` is at a frailty of 1."""
    installations = [model.installations for model in models]
    bands = age_bands(installations)
    exposure = sum_exposure(installations, bands, calendar, frailty)
    cells, start = exposure.cells, (DEFAULT_WEIGHTS * DEVIATIONS).sum(axis=1)
    fit = _Fit(models, calendar, batch, bands, cells, DEFAULT_WEIGHTS, start)
    departures, dealers = fit.departures, calendar.dealers
    fitted = departures.timeless(cells) * np.exp(departures.period - departures.past_season)[cells.period]
    place, pieces = (
        2 * exposure.machine + exposure.later,
        (exposure.failures, exposure.expected * fitted[exposure.cell]),
    )
    failures, expected = (sums(place, each, 2 * len(frailty)).reshape(-1, 2).T / batch for each in pieces)
    _check_finite(departures.evidence, fit.likelihood.moments, expected)
    by_dealer = [
        gamma_frailty(sums(calendar.dealer, seen, dealers), sums(calendar.dealer, due, dealers), OWN_EVIDENCE).mean
        for seen, due in zip(failures, expected, strict=True)
    ]
    summary = Summary(bands, cells, departures.deviations, np.array(by_dealer))
    return summary, Survey(departures.evidence, fit.likelihood, failures.sum(axis=0), expected.sum(axis=0) / frailty)


def forecast_part(
    models: Sequence[ModelPart], calendar: Calendar, batch: float, summary: Summary, experience: Experience
) -> PartForecast:
    """Forecast failures, repeats included. ``summary`` is that for a frailty of 1."""
    if (experience.frailty.mean != 1).any():
        summary = survey_part(models, calendar, batch, experience.frailty.mean)[0]
    fit = _Fit(models, calendar, batch, summary.bands, summary.cells, experience.weights, summary.deviations)
    departures, found = fit.departures, experience.levels.level(fit.likelihood)
    level, error = float(found.mean[0] * fit.unit), float(found.error[0])
    # h0 is followed beyond the oldest age seen only as far as the records have shown its form to hold.
    holds, assumed = posterior(departures.evidence[AGE], experience.weights[AGE])[0], DEFAULT_WEIGHTS[AGE, 0]
    trust = max(float((holds - assumed) / (1 - assumed)), 0)
    hazard = _Hazard(fit, level, summary.by_dealer, trust)
    years = [_Year(model, number, hazard, experience) for number, model in enumerate(models)]

    total = max(sum(year.total for year in years), 1e-300)
    elasticity = float(np.clip(np.log(sum(year.nudged for year in years) / total + 1e-300) / _NUDGE, 0, 1))
    coming = departures.mix(*map(np.concatenate, zip(*(year.mix for year in years), strict=True)))
    contrast = coming - fit.recent_mix(error)
    doubt = contrast @ departures.covariance @ contrast + (sum(year.beyond for year in years) / total) ** 2
    rate_cv2 = (1 + error) * (1 + float(found.drift[0])) * np.exp(min(float(doubt), _MOST_DOUBT)) - 1
    others = sum(year.use_sd for year in years) ** 2
    last_year = calendar.years_ago <= 1
    seen = (fit.failures[last_year].sum() + 0.5) / (fit.expected[last_year].sum() * level + 0.5)
    _check_finite(np.array([rate_cv2, others]), *(each for year in years for each in vars(year.demand).values()))
    return PartForecast(
        [year.demand for year in years],
        common_cv2=float(elasticity**2 * rate_cv2 + others / total**2 if total > 1e-100 else 0),
        shock_cv2=elasticity**2 * float(found.shock[0]),
        level_change=float(1 / seen),
        signals=find_signals(fit.cells, departures, calendar, batch),
        surges=fit.surges(),
    )


def _check_finite(*figures: Array) -> None:
    """One part's NaN would spread to all others, through what the catalogue learns."""
    if not all(np.isfinite(each).all() for each in figures):
        raise FloatingPointError("a figure of the forecast is not finite")


class _Fit:
    """The regression, and then the filter on what it leaves to the calendar."""

    def __init__(
        self,
        models: Sequence[ModelPart],
        calendar: Calendar,
        batch: float,
        bands: AgeBands,
        cells: Cells,
        weights: Array,
        start: Array,
    ) -> None:
        self.calendar, self.batch, self.bands, self.cells = calendar, batch, bands, cells
        self.departures: Departures = fit_departures(cells, self.bands, calendar, len(models), batch, weights, start)
        self._timeless = cells.expected * self.departures.timeless(cells)
        self.failures, self.expected = (
            np.bincount(cells.period, each, len(calendar.years)) for each in (cells.failures, self._timeless)
        )
        # The filter's level is in failures per machine-year, so that parts can be compared.
        machine_years = max(sum(model.machine_years for model in models), 1e-3)
        self.unit = machine_years * batch / self.expected.sum()
        self.least_rate = _UNSEEN_FAILURES / machine_years
        self.likelihood = filter_level(self.failures / batch, self.expected * self.unit / batch, calendar.years)

    def surges(self) -> Array:
        """Tally the quarters against what could have been foreseen, which a cohort's quality could not."""
        cells, calendar = self.cells, self.calendar
        rows = calendar.quarter[cells.period] >= 0
        back = (4 * calendar.years_ago).astype(np.intp)[cells.period][rows]
        foreseen = self._timeless / np.exp(self.departures.cohort[cells.cohort])
        return tally_surges(*(np.bincount(back, each[rows])[::-1] / self.batch for each in (cells.failures, foreseen)))

    def recent_mix(self, error: float) -> Array:
        """Return the mix of the failures that today's level rests on: the newest 1 / ``error`` of them."""
        cells = self.cells
        newer = np.cumsum(self.failures[::-1])[::-1] - self.failures
        recent = (newer < self.batch / max(error, 1e-9))[cells.period]
        return self.departures.mix(cells.level, cells.band, cells.cohort, self._timeless * recent)


@dataclass(frozen=True)
class _Hazard:
    """A part's hazard today, on all its models.

    Attributes:
        by_dealer: By stage and dealer, the ratio that the machines' frailty does not explain.
        trust: From 0 to 1, how far h0's rise or fall goes on beyond the oldest age seen.
    """

    fit: _Fit
    level: float
    by_dealer: Array
    trust: float


class _Year:
    """One model's coming year.

    Attributes:
        total, nudged: Its demand, and the same at a slightly higher level.
        mix: The level, age band and cohort of its failures, and their number.
        beyond: The failures, each times the doubt about ln hazard beyond the oldest age seen.
        use_sd: The standard deviation that comes from a busy or slack year.
    """

    def __init__(self, model: ModelPart, number: int, hazard: _Hazard, experience: Experience) -> None:
        self._model, self._number, self._hazard = model, number, hazard
        ahead, dealers = model.ahead, len(experience.dealer_frailty)
        self._present = ahead.present * ahead.count[:, None]
        frailty, error = ahead.frailty(model.rows, experience.frailty, experience.dealer_frailty)
        parts, cohort = self._in_service(frailty)
        self.total = self.nudged = self.beyond = self.use_sd = 0.0
        self.mix = (cohort[:0], cohort[:0], cohort[:0], np.zeros(0))
        self.demand = demand_of(ahead, np.zeros(ahead.present.shape), 1, error, dealers)
        if not (len(cohort) and (np.diff(ahead.use) * self._present).any()):
            return

        monthly, found = self._renewals(parts, frailty)
        # More use than planned brings demand at the rate of the year's end.
        closing = ratio(monthly[:, -4:].sum(axis=1), ahead.use[:, -1] - ahead.use[:, -5])
        response = ratio(closing * (ahead.use[:, -1] - ahead.use[:, 0]), monthly.sum(axis=1), 1).clip(0, 4)
        elasticity = np.log(max(self.nudged / self.total, 1)) / _NUDGE
        cv2 = (response * ahead.use_cv) ** 2 + elasticity**2 * error
        self.demand = demand_of(ahead, monthly * self._season, found.dispersion, cv2, dealers)
        self.use_sd = ahead.common_use_cv * float(response @ (monthly * self._present).sum(axis=1))
        self._place_failures(parts, cohort, found.removed * parts.weight * self._present.mean(axis=1)[parts.machine])

    def _in_service(self, frailty: Array) -> tuple[PartsInService, Ints]:
        """Return the parts now in place, with the originals of machines yet to be delivered, and their cohorts."""
        model, fit, ahead, installed = self._model, self._hazard.fit, self._model.ahead, self._model.installations
        new, machine = np.flatnonzero(ahead.is_new), np.searchsorted(model.rows, installed.machine)
        now = installed.running & (ahead.present.sum(axis=1) > 0)[machine]

        def with_new(values: np.ndarray, value: int) -> np.ndarray:
            return np.append(values[now], np.full(len(new), value, dtype=values.dtype))

        machine, stage = np.append(machine[now], new), with_new(installed.stage, 0)
        cohort = with_new(installed.cohort(fit.calendar), fit.calendar.cohorts)
        by_dealer = self._hazard.by_dealer[np.minimum(stage, 1), ahead.dealer[machine]]
        own = frailty[machine] * by_dealer * np.exp(fit.departures.cohort[cohort])
        age, weight = with_new(installed.life, 0), with_new(installed.weight, model.positions)
        return PartsInService(machine, stage, age, weight, own), cohort

    def _renewals(self, parts: PartsInService, frailty: Array) -> tuple[Array, Renewals]:
        """Return each machine's monthly demand if it stays, before the part's own season, and set the totals."""
        model, hazard, ahead = self._model, self._hazard, self._model.ahead
        departures, distributions, use = hazard.fit.departures, model.installations.distributions, np.diff(ahead.use)
        hazards = [_cumulative_hazard(model, self._number, stage, hazard) for stage in range(len(distributions))]
        life = min(distribution.mean for distribution in distributions)
        renewal = ConditionalRenewal(hazards, model.shares, model.preventive, parts, ahead.use, life)
        season = np.repeat(np.exp(departures.season), 3)
        mean_season = np.average(season, weights=use.sum(axis=0))
        self._season = season / mean_season
        next_ratio = frailty * hazard.by_dealer[1, ahead.dealer] * np.exp(departures.cohort[-1])
        found, nudged = (
            renewal.renewals(hazard.level * mean_season * np.exp(step), next_ratio) for step in (0, _NUDGE)
        )
        least = use * hazard.fit.least_rate * max(ahead.machine_years, 1e-9) / (use * self._present).sum()
        monthly = np.maximum(np.diff(found.expected), least)
        self.total = float((monthly * self._present).sum())
        self.nudged = float((np.maximum(np.diff(nudged.expected), least * np.exp(_NUDGE)) * self._present).sum())
        return monthly, found

    def _place_failures(self, parts: PartsInService, cohort: Ints, removed: Array) -> None:
        """Set ``mix`` and ``beyond``. Parts in service fail at their mid-year age, and their replacements young."""
        model, fit, later = self._model, self._hazard.fit, np.minimum(parts.stage, 1)
        wear = model.installations.wear(
            parts.age + model.ahead.use[parts.machine][:, [0, -1]].mean(axis=1), parts.stage
        )
        young = np.array([min(self.total / max(removed.sum(), 1e-300), 10) / 4])
        self.mix = (
            2 * self._number + np.append(later, 1),
            fit.bands.of(np.append(wear, young), np.append(later > 0, True)),
            np.append(cohort, fit.calendar.cohorts),
            np.append(removed, max(self.total - removed.sum(), 0)),
        )
        past_oldest = np.log(np.maximum(ratio(wear, np.take(fit.bands.oldest, later)), 1))
        steep = np.abs(1 - 1 / np.take(model.shapes, later))
        self.beyond = float(removed @ (past_oldest * steep)) * np.sqrt(1 - self._hazard.trust) / 2


def _cumulative_hazard(model: ModelPart, number: int, stage: int, hazard: _Hazard) -> CumulativeHazard:
    """Return a stage's cumulative hazard with its departures by age. Beyond the oldest age, ln h levels off."""
    later, bands, departures = min(stage, 1), hazard.fit.bands, hazard.fit.departures
    oldest, steep = bands.oldest[later] or MOST_WEAR, 1 - 1 / model.shapes[later]
    wear = np.unique(np.concatenate([[0], bands.edges[later], oldest * _BEYOND, [MOST_WEAR]]))
    middle = (wear[1:] + wear[:-1]) / 2
    effects = departures.level[2 * number + later] + departures.band[bands.of(middle, np.full(len(middle), later > 0))]
    factor = np.exp(effects) * np.maximum(middle / oldest, 1) ** (-steep * (1 - hazard.trust))
    total, distribution = np.append(0, np.cumsum(factor * np.diff(wear))), model.installations.distributions[stage]

    def cumulative(age: Array) -> Array:
        worn = distribution.cumulative_hazard(age)
        return np.where(worn < MOST_WEAR, np.interp(worn, wear, total), MOST_WEAR**2)

    return cumulative
