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

from estimators.arrays import ratio, sums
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
        self._log, self._parts = log, int(log.part.max()) + 1
        oldest, machine_years = _oldest(models), np.array([model.machine_years for model in models])
        # By model and shape: the exposure in each period, and the demand ahead, for one position at level 1.
        past = np.array([_exposure(model, frailty.mean[model.rows], oldest) for model in models])
        self._ahead = Demand.stacked([_ahead(model, frailty, dealer_frailty, oldest) for model in models])
        self._use_cv = max(model.ahead.common_use_cv for model in models)
        self.machine_years = self._by_part(machine_years[log.model])
        failures = sums(log.pair, log.weight, len(log.part))
        self._shape, self._scale = self._fit_shapes(failures, past.sum(axis=2), machine_years)

        exposure, blend = np.zeros((len(log.part), len(years))), self._scale * self._shape[log.part]
        for number, by_shape in enumerate(past):
            exposure[log.model == number] = blend[log.model == number] @ by_shape
        # The part's rate is shared out among its models, in part by their own failures.
        due = exposure.sum(axis=1) * ratio(self._by_part(failures), self.machine_years)[log.part]
        own = (failures + _PAIR_FAILURES) / (due + _PAIR_FAILURES)
        self._own = own * ratio(self.machine_years, self._by_part(own * exposure.sum(axis=1)), 1)[log.part]

        exposure = self._by_part(self._own[:, None] * exposure)
        counts = sums(log.part[log.pair] * len(years) + log.period, log.weight, exposure.size).reshape(exposure.shape)
        path, self._now, self._now_cv2 = _common_calendar(counts, exposure, years)
        histories, row = np.unique(np.hstack([counts, np.float32(exposure * path)]), axis=0, return_inverse=True)
        self.row: Ints = row.ravel()
        self.likelihood: LevelLikelihood = filter_levels(histories[:, : len(years)], histories[:, len(years) :], years)

    def _by_part(self, by_pair: Array) -> Array:
        if by_pair.ndim > 1:
            return np.column_stack([self._by_part(column) for column in by_pair.T])
        return sums(self._log.part, by_pair, self._parts)

    def _fit_shapes(self, failures: Array, totals: Array, machine_years: Array) -> tuple[Array, Array]:
        """Return by part each shape's probability, and by pair and shape the factor on its model's ``totals``.

        The factors make the level the part's mean number of failures per machine-year on record, whatever the shape.
        """
        log, counts = self._log, self._by_part(failures)
        size = (
            log.positions
            * ratio(self.machine_years, self._by_part(log.positions * machine_years[log.model]), 1)[log.part]
        )
        log_age = sums(log.part[log.pair], log.weight * np.log(np.maximum(log.age, _LEAST_AGE)), self._parts)
        listed, seen = sums(log.model, size, len(totals)), sums(log.model, failures, len(totals))
        by_model = np.ones(len(totals))
        for _ in range(3):
            factor = (size * by_model[log.model])[:, None]
            exposure = self._by_part(factor * totals[log.model])
            evidence = counts[:, None] * (np.log(SHAPES) - np.log(exposure + 1e-300)) + log_age[:, None] * SHAPES
            weights = learn_weights(evidence[counts > 0], _SHAPE_WEIGHTS)
            # How often each model's rare parts fail, over what its machines' ages explain.
            due = listed * (ratio(totals, listed @ totals) @ weights) * seen.sum()
            by_model = (seen + _MODEL_FAILURES) / (due + _MODEL_FAILURES)
        return posterior(evidence, weights), ratio(self.machine_years[:, None], exposure)[log.part] * factor

    def forecast(self, prior: LevelPrior) -> "RareForecast":
        log, found = self._log, prior.level(self.likelihood)
        rate = self._scale * (self._own * self._now * found.mean[self.row][log.part])[:, None]
        by_shape = self._by_part(rate * self._ahead.monthly.sum(axis=(2, 3))[log.model])
        mean, square = (self._shape * by_shape).sum(axis=1), (self._shape * by_shape**2).sum(axis=1)
        factors = (1 + found.error[self.row]) * (1 + found.drift[self.row]) * ratio(square, mean**2, 1)
        cv2 = factors * (1 + self._now_cv2 + self._use_cv**2) - 1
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
        monthly, new, on_record, chance = (
            np.tensordot(weight, each[model], 1) for each in (unit.monthly, unit.from_new, unit.on_record, unit.chance)
        )
        return Demand(monthly, new, on_record, chance, (weight @ np.sqrt(unit.doubt[model])) ** 2)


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
    ahead = model.ahead
    mean, error = ahead.frailty(model.rows, frailty, dealer_frailty)
    cv2 = error + ahead.use_cv**2
    ages = np.pad(model.ages[:, -1], (0, len(mean) - len(model.rows)))[:, None] + ahead.use / model.annual_use
    each = [
        demand_of(ahead, mean[:, None] * np.maximum(np.diff(x), 0), 1, cv2, len(dealer_frailty))
        for x in _cumulative(ages, oldest)
    ]
    return Demand.stacked(each)


def _common_calendar(counts: Array, exposure: Array, years: Array) -> tuple[Array, float, float]:
    """Return the rate of all rare parts together in each period and today, over its mean, and today's doubt."""
    if np.count_nonzero(counts.any(axis=1)) < _MODEL_FAILURES:
        return np.ones(len(years)), 1.0, 0.0
    seen = counts.sum(axis=0)
    due = ratio(counts.sum(axis=1), exposure.sum(axis=1), 0) @ exposure
    prior = LevelPrior.default()
    found = prior.level(filter_level(seen, due, years))
    path = (seen + _MODEL_FAILURES * found.mean[0] ** np.linspace(0, 1, len(years))) / (due + _MODEL_FAILURES)
    return path, float(found.mean[0]), float(found.error[0] + found.drift[0])
