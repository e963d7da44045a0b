"""Next year's use of each machine of one model, and how far off that prediction may be.

A machine's past is cut at its meter points into spans of about a year. Over a span of w years its rate
is μ(1 + e), where e has variance σ²/w, and the machines' own means μ spread around the model's
with relative variance τ².
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from pipeline.fleet.days import YEAR, Floats, Ints, is_first, is_last, key
from pipeline.fleet.season import clock

_YEARS = 8
"""Older years say nothing more about the next one."""
_DISCOUNTS = (0.5, 1.0, 0.8, 0.25, 0.05)
"""The weight of a year against the one after it. The first holds unless past years show that another is better."""
# Priors: a coefficient of variation, and the number of observations that it counts as.
_YEAR_CV, _YEAR_WEIGHT = 0.2, 2  # between one machine's years
_MACHINE_CV, _MACHINE_WEIGHT = 0.35, 2  # between the machines of a model
_COMMON_CV, _COMMON_WEIGHT = 0.03, 0.5  # between the whole fleet's years
_UNSEEN_SEASON_CV = 0.5
"""The error of a year's use judged from a few months, which may have been the busy or the idle ones."""
_CLEARLY_BETTER = 1.01
"""Another discount must beat the first by this factor, so that noise does not switch between them."""
_MISS_DISCOUNT = 0.7
"""The weight of a year's prediction error against the next year's, when discounts are compared."""
_MODEL_WEIGHT = 8
"""A machine's own σ² counts as much as its model's once it rests on this many pairs of years."""


@dataclass(frozen=True)
class PredictedUse:
    annual_use: Floats
    use_cv: Floats
    common_use_cv: float


@dataclass(frozen=True)
class _Past:
    """A row for each machine and a column for each span, newest first. An empty span has no ``years``."""

    rate: Floats
    years: Floats
    years_ago: Ints


@dataclass(frozen=True)
class _Spread:
    """τ² and σ², rounded so that one more reading rarely moves other machines."""

    between: float
    within: float


def predict_use(points: pd.DataFrame, profile: Floats, as_of: int) -> PredictedUse:
    """Predict for the machines in ``points``, in their order."""
    past = _past(points, profile, as_of)
    mean = ratio((past.rate * past.years).sum(axis=1), past.years.sum(axis=1))
    paired = (past.years[:, 1:] >= 0.5) & (past.years[:, :-1] >= 0.5) & (mean[:, None] > 0)
    noise = ratio(1, past.years[:, 1:]) + ratio(1, past.years[:, :-1])
    squares = (ratio(np.diff(past.rate) ** 2, mean[:, None] ** 2 * noise) * paired).sum(axis=1)
    pairs = paired.sum(axis=1)
    within = (squares.sum() + _YEAR_WEIGHT * _YEAR_CV**2) / (pairs.sum() + _YEAR_WEIGHT)
    spread = _spread(mean, past.years.sum(axis=1), within)

    trials = {discount: _hindcast(past, spread, discount) for discount in _DISCOUNTS}
    discount = min(
        trials, key=lambda option: _miss(trials[option]) * (1 if option == _DISCOUNTS[0] else _CLEARLY_BETTER)
    )
    stretch, common = _calibrate(trials[discount])

    predicted, variance = _predict(past.rate, past.years, spread, discount)
    own = (squares / within + _MODEL_WEIGHT) / (pairs + _MODEL_WEIGHT)
    stretch = np.where(past.years.any(axis=1), stretch, 1)
    common = np.hypot(common, _shared_doubt(past.years.sum(axis=1), spread, profile))
    return PredictedUse(predicted, np.sqrt(variance * own * stretch), float(common))


def _shared_doubt(years: Floats, spread: _Spread, profile: Floats) -> float:
    """Return the error that thin records share: in the model's mean, and in a season that is yet to be seen."""
    credibility = years / (years + spread.within / spread.between)
    of_mean = (1 - credibility.mean()) * np.sqrt(spread.between / max(credibility.sum(), 1))
    unseen = years.max() < 2 and np.ptp(profile) == 0
    return float(np.hypot(of_mean, unseen * _UNSEEN_SEASON_CV * np.maximum(1 - years, 0).mean()))


def _past(points: pd.DataFrame, profile: Floats, as_of: int) -> _Past:
    machine, day, use = (points[name].to_numpy() for name in ("machine", "day", "use"))
    first, last = np.flatnonzero(is_first(machine))[:, None], np.flatnonzero(is_last(machine))[:, None]
    wanted = day[last] - np.round(np.arange(_YEARS + 1) * YEAR)
    after = np.clip(np.searchsorted(key(machine, day), key(machine[last], wanted)), first, last)
    before = np.maximum(after - 1, first)
    cuts = np.where(wanted - day[before] < day[after] - wanted, before, after)
    cuts[:, -1:] = np.where(cuts[:, -1:] == last, np.maximum(last - 1, first), cuts[:, -1:])
    years = -np.diff(clock(profile[None], 0, day[cuts]))
    years_ago = ((as_of - (day[cuts[:, 1:]] + day[cuts[:, :-1]]) / 2) // YEAR).astype(np.int64)
    order = np.argsort(years == 0, axis=1, kind="stable")
    rows = np.arange(len(cuts))[:, None]
    return _Past(ratio(-np.diff(use[cuts]), years)[rows, order], years[rows, order], years_ago[rows, order])


def _spread(mean: Floats, years: Floats, within: float) -> _Spread:
    weight = years / (years + within / _MACHINE_CV**2)
    centre = float(ratio(weight @ mean, weight.sum()))
    excess = weight @ (ratio(mean, centre, 1.0) - 1) ** 2 - within * ratio(weight, years).sum()
    between = (max(excess, 0) + _MACHINE_WEIGHT * _MACHINE_CV**2) / (max(weight.sum() - 1, 0) + _MACHINE_WEIGHT)
    return _Spread(_rounded(between, 0.25), _rounded(within, 0.1))


def _rounded(value: float, step: float) -> float:
    """Round on a logarithmic scale."""
    return float(np.exp(np.round(np.log(value) / step) * step)) if value > 0 else 0.0


def _predict(rate: Floats, years: Floats, spread: _Spread, discount: float) -> tuple[Floats, Floats]:
    """Return the next year's rate and its relative variance: the discounted own mean, shrunk to the model's."""
    weight = years * discount ** (np.cumsum(years, axis=1) - years)
    total = weight.sum(axis=1)
    own = ratio((weight * rate).sum(axis=1), total)
    precision = ratio(total**2, ratio(weight**2, years).sum(axis=1)) / spread.within
    doubt = 1 / (precision + 1 / spread.between)
    credibility = precision * doubt
    centre = _rounded(float(ratio(credibility @ own, credibility.sum())), 0.01)
    return centre + credibility * (own - centre), spread.within + doubt


def _hindcast(past: _Past, spread: _Spread, discount: float) -> pd.DataFrame:
    """Predict each past year from the years before it."""
    trials = []
    for span in range(_YEARS - 1):
        predicted, variance = _predict(past.rate[:, span + 1 :], past.years[:, span + 1 :], spread, discount)
        fair = (abs(past.years[:, span] - 1) < 0.35) & (past.years[:, span + 1] >= 0.5) & (predicted > 0)
        trials.append(np.column_stack([past.rate[:, span], predicted, variance, past.years_ago[:, span]])[fair])
    return pd.DataFrame(np.concatenate(trials), columns=["actual", "predicted", "variance", "years_ago"])


def _miss(trial: pd.DataFrame) -> float:
    return float((abs(trial["actual"] - trial["predicted"]) * _MISS_DISCOUNT ** trial["years_ago"]).sum())


def _calibrate(trial: pd.DataFrame) -> tuple[Floats, float]:
    """Split past errors into each year's fleet-wide part and the machines' own.

    Returns the factor on the machines' own variance, and the fleet-wide relative error.
    """
    trial = trial[trial.groupby("years_ago")["actual"].transform("size") >= 3]
    actual, predicted, variance = (trial[name].to_numpy() for name in ("actual", "predicted", "variance"))
    year = pd.factorize(trial["years_ago"])[0]
    size, total = np.bincount(year), sums(year, predicted)
    common = sums(year, actual) / total - 1
    squares = (actual - predicted * (1 + common[year])) ** 2 * (size / (size - 1))[year]
    seen = ratio(squares.sum(), (variance * predicted**2).sum(), 1.0)
    stretch = (len(year) * seen + _MODEL_WEIGHT) / (len(year) + _MODEL_WEIGHT)
    # A year of few machines says little about the fleet: their own errors do not cancel.
    chance = sums(year, squares) / total**2
    weight = 1 / (1 + chance / max(_COMMON_CV**2, float(ratio(size @ (common**2 - chance), size.sum())))) ** 2
    excess = max(float(weight @ (common**2 - chance)), 0)
    return stretch, float(np.sqrt((excess + _COMMON_WEIGHT * _COMMON_CV**2) / (weight.sum() + _COMMON_WEIGHT)))
