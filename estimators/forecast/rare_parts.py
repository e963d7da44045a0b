"""The forecast of parts with few failures or none, all at once.

So few failures barely renew the fleet, and each machine's failures are a Poisson process in its own age x:

    expected failures by age x = level × model's ratio × frailty × positions × x^shape

The shape, the level and the models' ratios are each drawn from the catalogue's own distribution. A part's models are
pooled, so it does not matter under how many model names a fleet is registered.

References:
    Crow (1974), Reliability analysis for complex, repairable systems, in Reliability and Biometry, SIAM.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.forecast.demand import Demand, MachinesAhead, demand_of
from estimators.forecast.frailty import Frailty
from estimators.forecast.level import LevelLikelihood, LevelPrior, filter_level, filter_levels
from estimators.forecast.mixture import learn_weights, posterior
from estimators.recurrent.histories import Ints

SHAPES = np.array([0.5, 0.75, 1, 1.4, 2, 2.8, 4])
_SHAPE_WEIGHTS = np.array([0.07, 0.13, 0.3, 0.2, 0.15, 0.1, 0.05])
"""Before the catalogue has spoken: random failures are commonest, and wear-out more common than early failure."""
_OLDEST_SHARE = 0.98
"""The oldest age seen is the one that this share of the fleet's machines has not passed."""
_TRUST_BEYOND = 0.4
"""Beyond that age ln hazard keeps this share of its rise: neither flat nor as steep as before is certain."""
_MODEL_FAILURES, _PAIR_FAILURES = 5.0, 2.0
"""A model's own rate counts as much as the fleet's once so many failures were expected: of all parts, and of one."""
_LEAST_AGE = 1 / 365
"""A failure in the first day is taken to come at its end, since ln 0 would decide the shape alone."""


@dataclass(frozen=True)
class ModelAges:
    """One model's machines. Ages are in years of the model's mean use.

    Attributes:
        rows: Their places among all machines.
        ages: By machine, its age at the start of its record, and at the end of each period or of its record.
        annual_use: The unit of these ages, in the meter unit of ``ahead``.
        machine_years: The time on record.
    """

    rows: Ints
    ages: Array
    annual_use: float
    ahead: MachinesAhead
    machine_years: float


@dataclass(frozen=True)
class RareLog:
    """Rare parts and their replacements.

    Attributes:
        part, model, positions: For each pair of a model and a part. Parts are counted from 0.
        pair, age, period, weight: For each replacement. One of a batch of k has the weight 1/k.
    """

    part: Ints
    model: Ints
    positions: Array
    pair: Ints
    age: Array
    period: Ints
    weight: Array


class RareParts:
    """The fit of all rare parts. ``likelihood`` has a row for each distinct history, which ``row`` gives by part."""

    def __init__(
        self, log: RareLog, models: Sequence[ModelAges], years: Array, frailty: Frailty, dealer_frailty: Array
    ) -> None:
        self._log, parts = log, int(log.part.max()) + 1
        oldest = _oldest(models)
        # By model and shape: the exposure in each period, and the demand ahead, for one position at level 1.
        past = np.array([_exposure(model, frailty.mean[model.rows], oldest) for model in models])
        ahead = [_ahead(model, frailty, dealer_frailty, oldest) for model in models]
        self._ahead = Demand(*(np.array([vars(each)[name] for each in ahead]) for name in vars(ahead[0])))
        self._use_cv = np.array([model.ahead.common_use_cv for model in models])
        machine_years = np.array([model.machine_years for model in models])
        self.machine_years = np.bincount(log.part, machine_years[log.model], parts)
        by_pair = np.bincount(log.pair, log.weight, len(log.part))
        failures = np.bincount(log.part, by_pair, parts)
        usual = np.bincount(log.part, log.positions * machine_years[log.model], parts)
        size = log.positions * _over(self.machine_years, usual, 1)[log.part]

        ratio, weights = np.ones(len(models)), _SHAPE_WEIGHTS
        owner = log.part[log.pair]
        log_age = np.bincount(owner, log.weight * np.log(np.clip(log.age, _LEAST_AGE, None)), parts)
        for _ in range(2):
            totals = _sum_rows(log.part, (size * ratio[log.model])[:, None] * past.sum(axis=2)[log.model], parts)
            evidence = failures[:, None] * np.log(SHAPES / np.maximum(totals, 1e-300)) + log_age[:, None] * SHAPES
            weights = learn_weights(evidence[failures > 0], _SHAPE_WEIGHTS)
            ratio = _model_ratios(log, by_pair, size, past.sum(axis=2), machine_years, weights)
        totals = _sum_rows(log.part, (size * ratio[log.model])[:, None] * past.sum(axis=2)[log.model], parts)
        self._shape = posterior(evidence, weights)
        # Each shape is scaled so that the level is the mean number of failures per machine-year on record.
        scale = _over(self.machine_years[:, None], totals, 0)
        self._scale = scale[log.part] * (size * ratio[log.model])[:, None]
        blend = self._scale * self._shape[log.part]
        exposure = np.zeros((len(log.part), len(years)))
        for number in range(len(models)):
            exposure[log.model == number] = blend[log.model == number] @ past[number]

        due = exposure.sum(axis=1) * _over(failures, self.machine_years, 0)[log.part]
        own = (by_pair + _PAIR_FAILURES) / (due + _PAIR_FAILURES)
        self._own = own * _over(self.machine_years, np.bincount(log.part, own * exposure.sum(axis=1)), 1)[log.part]
        exposure = _sum_rows(log.part, self._own[:, None] * exposure, parts)
        counts = np.bincount(owner * len(years) + log.period, log.weight, exposure.size).reshape(exposure.shape)
        path, self._now, self._now_cv2 = _common_calendar(counts, exposure, years)
        histories, row = np.unique(np.hstack([counts, np.float32(exposure * path)]), axis=0, return_inverse=True)
        self.row: Ints = row.ravel()
        self.likelihood: LevelLikelihood = filter_levels(histories[:, : len(years)], histories[:, len(years) :], years)

    def forecast(self, prior: LevelPrior) -> "RareForecast":
        log, found = self._log, prior.level(self.likelihood)
        rate = self._scale * (self._own * self._now * found.mean[self.row][log.part])[:, None]
        by_shape = _sum_rows(log.part, rate * self._ahead.monthly.sum(axis=(2, 3))[log.model], len(self.row))
        mean, square = (self._shape * by_shape).sum(axis=1), (self._shape * by_shape**2).sum(axis=1)
        factors = (1 + found.error[self.row]) * (1 + found.drift[self.row]) * _over(square, mean**2, 1)
        cv2 = factors * (1 + self._now_cv2 + self._use_cv.max() ** 2) - 1
        return RareForecast(rate * self._shape[log.part], self._ahead, cv2, found.shock[self.row])


@dataclass(frozen=True)
class RareForecast:
    """A pair's demand is the sum over shapes of its ``weight`` times its model's ``unit_demand``.

    Attributes:
        unit_demand: With two leading axes: model and shape.
        common_cv2, shock_cv2: By part, as for a common part.
    """

    weight: Array
    unit_demand: Demand
    common_cv2: Array
    shock_cv2: Array

    def demand(self, model: int, pairs: Ints) -> Demand:
        """Return the demand of some pairs of one model, with a leading axis for them."""
        weight, unit = self.weight[pairs], self.unit_demand
        linear = (np.tensordot(weight, each[model], 1) for each in (unit.monthly, unit.from_new, unit.chance))
        return Demand(*linear, (weight @ np.sqrt(unit.doubt[model])) ** 2)


def _oldest(models: Sequence[ModelAges]) -> float:
    ages = np.concatenate([model.ages[:, -1] for model in models])
    return max(float(np.quantile(ages, _OLDEST_SHARE)) if len(ages) else 0, _LEAST_AGE)


def _cumulative(age: Array, oldest: float) -> Array:
    """Return x^shape for each shape, along a new first axis, with a hazard that rises more slowly past ``oldest``."""
    shapes = SHAPES.reshape(-1, *[1] * age.ndim)
    damped = np.where(shapes > 1, 1 + _TRUST_BEYOND * (shapes - 1), shapes)
    beyond = oldest**shapes * shapes / damped * (np.maximum(age / oldest, 1) ** damped - 1)
    return np.asarray(np.minimum(age, oldest) ** shapes + beyond)


def _exposure(model: ModelAges, frailty: Array, oldest: float) -> Array:
    return np.maximum(np.diff(frailty @ _cumulative(model.ages, oldest)), 0)


def _ahead(model: ModelAges, frailty: Frailty, dealer_frailty: Array, oldest: float) -> Demand:
    ahead, new = model.ahead, np.flatnonzero(model.ahead.is_new)
    mean = np.append(frailty.mean[model.rows], dealer_frailty[ahead.dealer[new]])
    cv2 = np.append(frailty.error[model.rows], np.full(len(new), frailty.spread)) + ahead.use_cv**2
    ages = np.pad(model.ages[:, -1], (0, len(new)))[:, None] + ahead.use / model.annual_use
    each = [
        demand_of(ahead, mean[:, None] * np.maximum(np.diff(x), 0), 1, cv2, len(dealer_frailty))
        for x in _cumulative(ages, oldest)
    ]
    return Demand(*(np.array([vars(one)[name] for one in each]) for name in vars(each[0])))


def _model_ratios(
    log: RareLog, failures: Array, size: Array, totals: Array, machine_years: Array, weights: Array
) -> Array:
    """Return how often each model's rare parts fail, over what its machines' ages explain."""
    listed = np.bincount(log.model, size, len(totals))
    due = listed * (_over(totals, listed @ totals, 0) @ weights) * failures.sum()
    return np.asarray((np.bincount(log.model, failures, len(totals)) + _MODEL_FAILURES) / (due + _MODEL_FAILURES))


def _common_calendar(counts: Array, exposure: Array, years: Array) -> tuple[Array, float, float]:
    """Return the rate of all rare parts together in each period and today, over its mean, and today's doubt."""
    if np.count_nonzero(counts.any(axis=1)) < _MODEL_FAILURES:
        return np.ones(len(years)), 1.0, 0.0
    seen = counts.sum(axis=0)
    due = _over(counts.sum(axis=1), exposure.sum(axis=1), 0) @ exposure
    prior = LevelPrior.default()
    found = prior.level(filter_level(seen, due, years))
    path = (seen + _MODEL_FAILURES * found.mean[0] ** np.linspace(0, 1, len(years))) / (due + _MODEL_FAILURES)
    return path, float(found.mean[0]), float(found.error[0] + found.drift[0])


def _over(top: Array, bottom: Array, otherwise: float) -> Array:
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def _sum_rows(label: Ints, rows: Array, labels: int) -> Array:
    return np.column_stack([np.bincount(label, column, labels) for column in rows.T])
