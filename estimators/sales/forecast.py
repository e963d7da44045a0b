"""Next year's sales of each part, over all dealers."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from estimators.distributions import Array
from estimators.sales.fading import Rates, Trials, learn_memories, rates_at, sizes_at
from estimators.sales.history import SalesHistory
from estimators.sales.own_record import near_own_record
from estimators.sales.season import in_past_months, season_of
from estimators.sales.sizes import size_cv2

_PARTS_TO_LEARN_FROM = 2500
"""More parts cost time and teach nothing more."""
_PRIOR_DOUBT, _PRIOR_TRIALS = np.array([0.05, 1.0]), 10
"""The terms of `_learn_doubt` for a catalogue with no past, and their weight in forecasts."""
_MOST_Z = 8
"""An error of more standard deviations counts as this, so that one huge order does not widen every interval."""


@dataclass(frozen=True)
class SalesForecast:
    """The requests for P parts, each of which has been sold before.

    Attributes:
        requests: (P, 12) Expected in each coming month.
        size, size_cv2: The mean pieces of a request, and their relative variance.
        rate_cv2: The relative variance of the rate itself.
        half_life: The months after which a request counts half.
    """

    requests: Array
    size: Array
    size_cv2: Array
    rate_cv2: Array
    half_life: float


def forecast_sales(history: SalesHistory, slots: Array) -> SalesForecast:
    """Forecast every part.

    Args:
        slots: (P,) The most requests that a month can have, where each is a dealer's total for the month. Such requests
            come more regularly than Poisson's. Infinity for sales that are recorded one by one.
    """
    season = season_of(history)
    past_season = in_past_months(season, history.months)
    chosen = history.spread_sample(_PARTS_TO_LEARN_FROM)
    sample, sample_season = history.take(chosen), past_season[chosen]
    trials = Trials.of(sample, sample_season)
    of_rates, of_sizes = learn_memories(sample, sample_season, trials)

    today = np.array([history.months])
    now, size = rates_at(history, past_season, today, of_rates), sizes_at(history, today, of_sizes)[:, 0]
    requests, size = near_own_record(
        now.requests[:, 0], size, history, past_season, of_rates.half_life, of_sizes.half_life
    )
    spread = size_cv2(history, size, of_sizes)
    then, size_then = (
        rates_at(sample, sample_season, trials.origins, of_rates),
        sizes_at(sample, trials.origins, of_sizes),
    )
    drift, thinness = _learn_doubt(trials, then, size_then, spread[chosen], slots[chosen])
    rate_cv2 = drift + thinness * (1 - requests / slots).clip(0) / np.maximum(now.evidence[:, 0], 0.1)
    return SalesForecast(requests[:, None] * season, size, spread, rate_cv2, of_rates.half_life)


def _learn_doubt(trials: Trials, rates: Rates, size: Array, spread: Array, slots: Array) -> Array:
    """Return a and b in: the rate's relative variance = a + b / evidence. For rates that stand still, 0 and 1.

    They are fitted by weighted least squares to what the trials' squared errors exceed chance by.
    """
    scored = trials.weight > 0
    free = (1 - rates.requests / slots[:, None]).clip(0)
    expected = np.maximum(rates.requests * trials.exposure, 1e-9)[scored]
    chance = expected * (free + spread[:, None])[scored]
    terms = np.column_stack([np.ones(len(expected)), (free / np.maximum(rates.evidence, 0.1))[scored]])
    terms *= expected[:, None] ** 2
    squared_error = ((trials.pieces / size)[scored] - expected) ** 2
    doubt = _PRIOR_DOUBT
    for _ in range(3):  # The weights depend on the answer.
        variance = chance + terms @ np.maximum(doubt, _PRIOR_DOUBT / 10)
        scale = np.sqrt(trials.weight[scored]) / variance
        excess = np.minimum(squared_error, _MOST_Z**2 * variance) - chance
        prior = np.sqrt(_PRIOR_TRIALS) / 4 / _PRIOR_DOUBT
        rows, targets = (
            np.vstack([terms * scale[:, None], np.diag(prior)]),
            np.append(excess * scale, prior * _PRIOR_DOUBT),
        )
        doubt = optimize.nnls(rows, targets)[0]
    return doubt
