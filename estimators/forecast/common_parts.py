"""The forecast of a part that has failed often enough to show how it ages.

    hazard = h0(age) × departures by age and cohort × today's rate × the machine's frailty

h0 is the fitted distribution. :func:`survey_part` reads each part once, so that the catalogue can learn what is usual
and which machines are frail. :func:`forecast_part` fits the part under that knowledge, carries every part in service
through the coming year, and anchors the result to the recent record.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.anchor import RECENT_YEARS, Record, anchored, learn_trust, trust_evidence
from estimators.forecast.coming_year import ComingYear, Hazard, coming_year
from estimators.forecast.current_rate import CurrentRate, FilteredRate, learn_drift_weights
from estimators.forecast.demand import Demand
from estimators.forecast.departures import AGE, DEFAULT_WEIGHTS, DEVIATIONS, learn_deviation_weights
from estimators.forecast.exposure import Calendar, Cells
from estimators.forecast.frailty import OWN_EVIDENCE, Frailty, gamma_frailty
from estimators.forecast.mixture import posterior
from estimators.forecast.part_fit import PartFit, PartRecords
from estimators.forecast.signals import Signal, cohort_signals, following, rate_change, without_bursts

_MOST_DOUBT = 2.0
"""Of ln demand. Beyond it the normal approximation says nothing but "unknown"."""


@dataclass(frozen=True)
class Evidence:
    """What one part says of the size of its departures, of its drift and shocks, and of the trust in its model."""

    departures: Array
    filtered: FilteredRate
    trust: Array


@dataclass(frozen=True)
class Survey:
    """One part's fit as if all machines were alike.

    Attributes:
        deviations: As in :class:`Departures`. The next fit starts from them.
        failures, expected: By machine, with a row for originals and for replacements.
    """

    evidence: Evidence
    cells: Cells
    deviations: Array
    failures: Array
    expected: Array


@dataclass(frozen=True)
class Experience:
    """What the whole catalogue has shown.

    Attributes:
        deviation_weights, drift_weights: How common each size of departure is, and each of drift and shock.
        trusts: The chance of each value of the trust in the age model.
        frailty: For each machine in the :class:`Calendar`.
        dealer_frailty: For each dealer. A machine yet to be delivered has it.
    """

    deviation_weights: Array
    drift_weights: Array
    trusts: Array
    frailty: Frailty
    dealer_frailty: Array

    @classmethod
    def learned(cls, parts: Sequence[Evidence], frailty: Frailty, dealer_frailty: Array) -> "Experience":
        return cls(
            learn_deviation_weights([part.departures for part in parts]),
            learn_drift_weights([part.filtered for part in parts]),
            learn_trust([part.trust for part in parts]),
            frailty,
            dealer_frailty,
        )


@dataclass(frozen=True)
class PartForecast:
    """A part's failures on each model, repeats included.

    Attributes:
        common_cv2, shock_cv2: The relative variances that all machines share: of the year, and of one quarter.
        trust: The weight that the age model's change got.
        ageing: The forecast over what the same use would bring at the ages of the last 12 months.
        surges: Its tally of past surges, for the stock.
    """

    demands: list[Demand]
    common_cv2: float
    shock_cv2: float
    trust: float
    ageing: float
    signals: list[Signal]
    surges: Array


def survey_part(part: PartRecords, calendar: Calendar) -> Survey:
    """Fit the part as if all machines were alike."""
    exposure = part.exposure(calendar, frailty=np.ones(len(calendar.dealer)))
    fit = PartFit(part, calendar, exposure.cells, DEFAULT_WEIGHTS, (DEFAULT_WEIGHTS * DEVIATIONS).sum(axis=1))
    usual, _ = without_bursts(fit.record, calendar)
    evidence = Evidence(fit.departures.evidence, fit.filtered, trust_evidence(usual))
    failures, fitted = fit.by_machine(exposure)
    _check_finite(evidence.departures, evidence.filtered.mean, evidence.trust, fitted)
    return Survey(evidence, fit.cells, fit.departures.deviations, failures, fitted)


def forecast_part(part: PartRecords, calendar: Calendar, survey: Survey, experience: Experience) -> PartForecast:
    """Forecast the part, under what the catalogue has shown."""
    frailty = experience.frailty.mean
    cells = survey.cells if (frailty == 1).all() else part.exposure(calendar, frailty).cells
    fit = PartFit(part, calendar, cells, experience.deviation_weights, survey.deviations)
    today = fit.filtered.under(experience.drift_weights)
    usual, bursts = without_bursts(fit.record, calendar)
    change = rate_change(usual, calendar)
    hazard = _hazard(fit, following(change, today.mean, usual), survey, experience)
    years = [coming_year(number, hazard) for number in range(len(part.models))]

    modelled = float(np.sum([year.failures for year in years]))
    forecast = anchored(_at_past_ages(usual, RECENT_YEARS, hazard, years), modelled, experience.trusts)
    demands = [year.demand.times(float(ratio(forecast.expected, modelled))) for year in years]

    common_cv2, shock_cv2 = _shared_variances(today, years)
    _check_finite(common_cv2, forecast.cv2, *(each for demand in demands for each in vars(demand).values()))
    return PartForecast(
        demands,
        common_cv2=common_cv2 + min(forecast.cv2, _MOST_DOUBT),
        shock_cv2=shock_cv2,
        trust=forecast.trust,
        ageing=(forecast.expected + 0.5) / (_at_past_ages(fit.record, 1, hazard, years) + 0.5),
        signals=[*bursts, *filter(None, [change]), *cohort_signals(fit.cells, fit.departures, calendar)],
        surges=fit.surges(),
    )


def _at_past_ages(record: Record, years_back: float, hazard: Hazard, coming: Sequence[ComingYear]) -> float:
    """Return the failures that the coming use would bring at today's rate, were the parts as old as they then were."""
    modelled, use = np.array([year.failures for year in coming]), np.array([year.use for year in coming])
    unit = hazard.rate * hazard.fit.part.batch  # the record expects batches of failures, at a rate of 1
    return unit * record.without_change(modelled / unit, use, years_back)


def _hazard(fit: PartFit, rate: float, survey: Survey, experience: Experience) -> Hazard:
    dealer, dealers = fit.calendar.dealer, fit.calendar.dealers
    by_dealer = [
        gamma_frailty(sums(dealer, failures, dealers), sums(dealer, fitted, dealers), OWN_EVIDENCE).mean
        for failures, fitted in zip(survey.failures, survey.expected * experience.frailty.mean, strict=True)
    ]
    # h0 is followed beyond the oldest age seen only as far as the records have shown its form to hold.
    holds = posterior(fit.departures.evidence[AGE], experience.deviation_weights[AGE])[0]
    assumed = DEFAULT_WEIGHTS[AGE, 0]
    shown = max(float((holds - assumed) / (1 - assumed)), 0)
    return Hazard(fit, rate, experience.frailty, experience.dealer_frailty, np.array(by_dealer), shown)


def _shared_variances(today: CurrentRate, years: Sequence[ComingYear]) -> tuple[float, float]:
    """Return the relative variances that all machines share: of the year, and of one quarter."""
    failures = np.array([year.failures for year in years])
    if not (total := failures.sum()) > 1e-100:
        return 0, 0
    elasticity = failures @ [year.elasticity for year in years] / total
    doubt = (sum(year.beyond_sd for year in years) / total) ** 2
    of_rate = (1 + today.error) * (1 + today.drift) * np.exp(min(float(doubt), _MOST_DOUBT)) - 1
    of_use = (sum(year.use_sd for year in years) / total) ** 2
    return float(elasticity**2 * of_rate + of_use), float(elasticity**2 * today.shock)


def _check_finite(*figures: Array | float) -> None:
    """One part's NaN would spread to all others, through what the catalogue learns."""
    if not all(np.isfinite(each).all() for each in figures):
        raise FloatingPointError("a figure of the forecast is not finite")
