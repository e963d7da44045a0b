"""The age model's own forecast: every part in service on one machine model is carried through the coming year."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio
from estimators.distributions import Array
from estimators.forecast.conditional_renewal import ConditionalRenewal, CumulativeHazard, PartsInService
from estimators.forecast.demand import Demand, demand_of
from estimators.forecast.exposure import MOST_WEAR
from estimators.forecast.frailty import Frailty
from estimators.forecast.part_fit import ModelPart, PartFit

_NUDGE = 0.1
"""The step in ln rate by which demand's response to the rate is measured."""
_UNSEEN_FAILURES = 0.3
"""No machine's rate falls below that of this many failures in the whole record. A handful of similar lives does not
prove that a young part cannot fail."""
_BEYOND = np.geomspace(1, 1000, 140)
"""Multiples of the oldest age seen, at which the hazard beyond it is tabulated."""


@dataclass(frozen=True)
class Hazard:
    """A part's hazard today, on all its models.

    Attributes:
        rate: The factor on the fit's hazard.
        frailty, dealer_frailty: Of each machine in the calendar, and of each dealer.
        by_dealer: By stage and dealer, the ratio that the machines' frailty does not explain.
        form_holds: From 0 to 1, how far h0's rise or fall goes on beyond the oldest age seen.
    """

    fit: PartFit
    rate: float
    frailty: Frailty
    dealer_frailty: Array
    by_dealer: Array
    form_holds: float


@dataclass(frozen=True)
class ComingYear:
    """One machine model's failures.

    Attributes:
        use: Its machines' use, times the part's season.
        elasticity: d ln failures / d ln rate. It is below 1 for parts that wear out, since each failure renews one.
        use_sd: The standard deviation that comes from a busy or slack year.
        beyond_sd: The standard deviation that comes from the hazard beyond the oldest age seen.
    """

    demand: Demand
    failures: float
    use: float
    elasticity: float
    use_sd: float
    beyond_sd: float


def coming_year(number: int, hazard: Hazard) -> ComingYear:
    """Forecast the part on the model with this place in the fit."""
    model, departures = hazard.fit.part.models[number], hazard.fit.departures
    ahead, dealers = model.ahead, len(hazard.dealer_frailty)
    present, use = ahead.present * ahead.count[:, None], np.diff(ahead.use)
    frailty, frailty_cv2 = ahead.frailty(model.rows, hazard.frailty, hazard.dealer_frailty)
    parts = _in_service(model, hazard, frailty)
    if not (len(parts.age) and (use * present).any()):
        return ComingYear(demand_of(ahead, 0 * use, 1, frailty_cv2, dealers), 0, 0, 1, 0, 0)

    season = np.repeat(np.exp(departures.season), 3)
    mean_season = np.average(season, weights=use.sum(axis=0))
    renewal = _renewal(number, hazard, parts)
    next_ratio = frailty * hazard.by_dealer[1, ahead.dealer] * np.exp(departures.cohort[-1])
    found, nudged = (renewal.renewals(hazard.rate * mean_season * np.exp(step), next_ratio) for step in (0, _NUDGE))
    least = use / (use * present).sum() * _least_failures(model, hazard.fit)
    monthly = np.maximum(np.diff(found.expected), least)
    failures = float((monthly * present).sum())
    more = (np.maximum(np.diff(nudged.expected), least * np.exp(_NUDGE)) * present).sum()
    elasticity = float(np.clip(np.log(more / failures) / _NUDGE, 0, 1))

    cv2 = ahead.use_cv**2 + elasticity**2 * frailty_cv2
    removed = found.removed * parts.weight * present.mean(axis=1)[parts.machine]
    return ComingYear(
        demand=demand_of(ahead, monthly * season / mean_season, found.dispersion, cv2, dealers),
        failures=failures,
        use=float((use * present).sum() * mean_season),
        elasticity=elasticity,
        use_sd=ahead.common_use_cv * failures,
        beyond_sd=float(removed @ _doubt_beyond(model, hazard, parts)),
    )


def _in_service(model: ModelPart, hazard: Hazard, frailty: Array) -> PartsInService:
    """Return the parts now in place, with the originals of machines yet to be delivered."""
    fit, ahead, installed = hazard.fit, model.ahead, model.installations
    new, machine = np.flatnonzero(ahead.is_new), np.searchsorted(model.rows, installed.machine)
    now = installed.running & (ahead.present.sum(axis=1) > 0)[machine]

    def with_new(values: np.ndarray, value: int) -> np.ndarray:
        return np.append(values[now], np.full(len(new), value, dtype=values.dtype))

    machine, stage = np.append(machine[now], new), with_new(installed.stage, 0)
    cohort = with_new(installed.cohort(fit.calendar), fit.calendar.cohorts)
    by_dealer = hazard.by_dealer[np.minimum(stage, 1), ahead.dealer[machine]]
    own = frailty[machine] * by_dealer * np.exp(fit.departures.cohort[cohort])
    age, weight = with_new(installed.life, 0), with_new(installed.weight, model.positions)
    return PartsInService(machine, stage, age, weight, own)


def _renewal(number: int, hazard: Hazard, parts: PartsInService) -> ConditionalRenewal:
    model = hazard.fit.part.models[number]
    distributions = model.installations.distributions
    hazards = [_cumulative_hazard(number, stage, hazard) for stage in range(len(distributions))]
    life = min(distribution.mean for distribution in distributions)
    return ConditionalRenewal(hazards, model.shares, model.preventive, parts, model.ahead.use, life)


def _cumulative_hazard(number: int, stage: int, hazard: Hazard) -> CumulativeHazard:
    """Return a stage's cumulative hazard with its departures by age. Beyond the oldest age seen, it flattens.

    With a Weibull shape b, wear grows as age^b and the hazard as wear^(1 − 1/b). Dividing by that makes it flat.
    """
    part, departures, later = hazard.fit.part, hazard.fit.departures, min(stage, 1)
    model, bands = part.models[number], part.bands
    oldest, shape = bands.oldest[later] or MOST_WEAR, model.shapes[later]
    beyond = oldest * np.exp(np.minimum(shape * np.log(_BEYOND), np.log(MOST_WEAR / oldest)))
    wear = np.unique(np.concatenate([[0], bands.edges[later], beyond, [MOST_WEAR]]))
    middle = (wear[1:] + wear[:-1]) / 2
    band = bands.of(middle, np.full(len(middle), later > 0))
    rise = np.clip(middle / oldest, 1, beyond[-1] / oldest) ** (1 - 1 / shape)
    factor = np.exp(departures.group[2 * number + later] + departures.band[band]) / rise ** (1 - hazard.form_holds)
    total, distribution = np.append(0, np.cumsum(factor * np.diff(wear))), model.installations.distributions[stage]

    def cumulative(age: Array) -> Array:
        worn = distribution.cumulative_hazard(age)
        return np.where(worn < MOST_WEAR, np.interp(worn, wear, total), MOST_WEAR**2)

    return cumulative


def _least_failures(model: ModelPart, fit: PartFit) -> float:
    years_on_record = max(sum(each.machine_years for each in fit.part.models), 1e-3)
    return _UNSEEN_FAILURES * max(model.ahead.machine_years, 1e-9) / years_on_record


def _doubt_beyond(model: ModelPart, hazard: Hazard, parts: PartsInService) -> Array:
    """Return the standard deviation of each part's ln hazard: half the gap between h0's course and a flat one."""
    later, mid_year = np.minimum(parts.stage, 1), model.ahead.use[parts.machine][:, [0, -1]].mean(axis=1)
    wear = model.installations.wear(parts.age + mid_year, parts.stage)
    past_oldest = np.log(np.maximum(ratio(wear, np.take(hazard.fit.part.bands.oldest, later)), 1))
    gap = past_oldest * np.abs(1 - 1 / np.take(model.shapes, later))
    return np.asarray(gap / 2 * np.sqrt(1 - hazard.form_holds))
