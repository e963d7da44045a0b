"""The forecast of parts with few failures or none, all at once.

So few failures barely renew the fleet, and each machine's failures are a Poisson process in its own age x:

    expected failures by age x = rate × model's ratio × frailty × positions × x^shape

The shape and the rate are each drawn from the catalogue's own distribution. A part's models are pooled, so it does not
matter under how many model names a fleet is registered. The forecast is anchored as that of a common part is. The
recent rate is that of all rare parts together, and the change with age gets the trust of a model with no past.

References:
    Crow (1974), Reliability analysis for complex, repairable systems, in Reliability and Biometry, SIAM.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.current_rate import future_variances
from estimators.forecast.demand import Demand, MachinesAhead, demand_of
from estimators.forecast.frailty import Frailty
from estimators.forecast.mixture import learn_weights, posterior
from estimators.forecast.rare_rates import shrunk_rates
from estimators.recurrent.histories import Flags, Ints

SHAPES = np.array([0.5, 0.75, 1, 1.4, 2, 2.8, 4])
_AGELESS = SHAPES == 1
_SHAPE_WEIGHTS = np.array([0.07, 0.13, 0.3, 0.2, 0.15, 0.1, 0.05])
"""Before the catalogue has spoken: random failures are commonest, and wear-out more common than early failure."""
_TRUST = 0.5
"""A rare part has too few failures to test its change with age on."""
_OLDEST_SHARE = 0.98
"""The oldest age seen is the one that this share of the fleet's machines has not passed."""
_PAIR_FAILURES, _YEAR_FAILURES = 2.0, 10.0
"""A part's rate on one model, and all parts' rate in one year, count as much as the overall one once so many failures
were expected there."""
_LEAST_AGE = 1 / 365
"""A failure in the first day is taken to come at its end, since ln 0 would decide the shape alone."""


@dataclass(frozen=True)
class ModelAges:
    """One model's machines. Ages are in years of the model's mean use.

    Attributes:
        rows: Their places among all machines.
        ages: By machine, its age at the start of its record, and at the end of each year or of its record.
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
        listed: For each part, whether a catalogue lists it.
        pair, age, period, weight: For each replacement. Periods are the years of :class:`ModelAges`.
            One of a batch of k has the weight 1/k.
    """

    part: Ints
    model: Ints
    positions: Array
    listed: Flags
    pair: Ints
    age: Array
    period: Ints
    weight: Array

    def by_part(self, by_pair: Array) -> Array:
        """Sum the pairs of each part, along the first axis."""
        if by_pair.ndim > 1:
            return np.column_stack([self.by_part(column) for column in by_pair.T])
        return sums(self.part, by_pair, len(self.listed))


@dataclass(frozen=True)
class RareForecast:
    """A pair's demand is the sum over shapes of its ``weight`` times its model's ``unit_demand``.

    Attributes:
        unit_demand: With two leading axes: model and shape.
        common_cv2, shock_cv2: As for a common part. The first has a value for each pair.
    """

    weight: Array
    unit_demand: Demand
    common_cv2: Array
    shock_cv2: float
    trust: float = _TRUST

    def demand(self, model: int, pairs: Ints) -> Demand:
        """Return the demand of some pairs of one model, with a leading axis for them."""
        weight, unit = self.weight[pairs], self.unit_demand
        monthly, new, on_record, chance = (
            np.tensordot(weight, each[model], 1) for each in (unit.monthly, unit.from_new, unit.on_record, unit.chance)
        )
        return Demand(monthly, new, on_record, chance, (weight @ np.sqrt(unit.doubt[model])) ** 2)


def forecast_rare_parts(
    log: RareLog, models: Sequence[ModelAges], frailty: Frailty, dealer_frailty: Array, drift_weights: Array
) -> RareForecast:
    """Forecast visits. ``drift_weights`` are the common parts', whose drift and shocks rare ones are taken to share."""
    oldest = _oldest(models)
    # By model and shape: the exposure in each year, and the demand ahead, of one position at a rate of 1.
    past = np.array([_exposure(model, frailty.mean[model.rows], oldest) for model in models])
    unit_demand = Demand.stacked([_ahead(model, frailty, dealer_frailty, oldest) for model in models])
    ahead = unit_demand.monthly.sum(axis=(2, 3))[log.model]

    machine_years = log.by_part(np.array([model.machine_years for model in models])[log.model])
    chance, scale = _fit_shapes(log, past.sum(axis=2), machine_years)
    exposure = np.einsum("ps,psy->py", scale * chance[log.part], past[log.model])
    own = _model_ratios(log, exposure.sum(axis=1))[:, None]
    scale, exposure = scale * own, log.by_part(exposure * own)

    failures = log.by_part(sums(log.pair, log.weight, len(log.part)))
    by_year, by_year_cv2 = _yearly_ratios(log, failures, exposure)
    rate, rate_cv2 = shrunk_rates(failures, exposure @ by_year, log.listed)
    change = _change_with_age(log, scale, past[log.model, :, -1], ahead)
    scale *= ((rate * by_year[-1])[:, None] * change ** (_TRUST - 1))[log.part]

    by_shape = log.by_part(scale * ahead)
    shape_cv2 = ratio((chance * by_shape**2).sum(axis=1), (chance * by_shape).sum(axis=1) ** 2, 1) - 1
    drift, shock = future_variances(drift_weights)
    use_cv2 = max(model.ahead.common_use_cv for model in models) ** 2
    cv2 = (1 + rate_cv2) * (1 + shape_cv2) * (1 + by_year_cv2 + drift + use_cv2) - 1
    return RareForecast(scale * chance[log.part], unit_demand, cv2[log.part], shock)


def _fit_shapes(log: RareLog, totals: Array, machine_years: Array) -> tuple[Array, Array]:
    """Return by part each shape's probability, and by pair and shape the factor on its model's exposure ``totals``.

    Given n failures at ages x in an exposure E, a shape b has the likelihood ∏ b·x^(b − 1) / E^n. The factors make a
    part's exposure its machine-years on record, whatever the shape.
    """
    part = log.part[log.pair]
    failures = sums(part, log.weight, len(machine_years))
    log_ages = sums(part, log.weight * np.log(np.maximum(log.age, _LEAST_AGE)), len(machine_years))
    exposure = log.by_part(log.positions[:, None] * totals[log.model])
    evidence = failures[:, None] * (np.log(SHAPES) - np.log(exposure + 1e-300)) + log_ages[:, None] * SHAPES
    chance = posterior(evidence, learn_weights(evidence[failures > 0], _SHAPE_WEIGHTS))
    return chance, ratio(machine_years[:, None], exposure)[log.part] * log.positions[:, None]


def _model_ratios(log: RareLog, exposure: Array) -> Array:
    """Return how each pair's rate differs from its part's, by its own failures. The part's exposure stays the same."""
    failures, total = sums(log.pair, log.weight, len(log.part)), log.by_part(exposure)
    due = exposure * ratio(log.by_part(failures), total)[log.part]
    own = (failures + _PAIR_FAILURES) / (due + _PAIR_FAILURES)
    return np.asarray(own * ratio(total, log.by_part(own * exposure), 1)[log.part])


def _yearly_ratios(log: RareLog, failures: Array, exposure: Array) -> tuple[Array, float]:
    """Return all parts' rate in each year over their mean rate, and the relative variance of the last year's."""
    seen = sums(log.period, log.weight, exposure.shape[1])
    due = ratio(failures, exposure.sum(axis=1)) @ exposure
    return (seen + _YEAR_FAILURES) / (due + _YEAR_FAILURES), float(1 / (seen[-1] + _YEAR_FAILURES))


def _change_with_age(log: RareLog, scale: Array, last_year: Array, ahead: Array) -> Array:
    """Return by part and shape the rate ahead over that of the last year. The arrays are by pair and shape."""
    more_use = ratio(ahead[:, _AGELESS], last_year[:, _AGELESS], np.nan)
    unchanged = np.where(np.isnan(more_use), ahead, last_year * more_use)
    return ratio(log.by_part(scale * ahead), log.by_part(scale * unchanged), 1).clip(1e-6)


def _oldest(models: Sequence[ModelAges]) -> float:
    ages = np.concatenate([model.ages[:, -1] for model in models])
    return max(float(np.quantile(ages, _OLDEST_SHARE)) if len(ages) else 0, _LEAST_AGE)


def _cumulative(age: Array, oldest: float) -> Array:
    """Return x^shape for each shape, along a new first axis, with a hazard that stays as it is past ``oldest``."""
    shapes = SHAPES.reshape(-1, *[1] * age.ndim)
    beyond = shapes * oldest ** (shapes - 1) * np.maximum(age - oldest, 0)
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
