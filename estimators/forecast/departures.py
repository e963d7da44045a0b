"""How one part's records depart from its fitted hazard h0, by age, calendar time and cohort.

    h = h0(age) · exp(intercept + slope·ln H0(age) + f(age band) + g(period) + shock(period) + season + k(cohort))

With failures and exposure summed by cell this is a Poisson regression. Each term's coefficients are normal with mean
0: f and g are random walks, the others independent. Newton's method finds the mode, and Laplace's approximation gives
the posterior and each standard deviation's marginal likelihood. With all deviations at 0 the result is h0 itself.

References:
    Breslow and Clayton (1993), Approximate inference in generalized linear mixed models, JASA 88.
    Berzuini and Clayton (1994), Bayesian analysis of survival on multiple time scales, Statistics in Medicine 13.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from estimators.distributions import Array
from estimators.forecast.exposure import AgeBands, Calendar, Cells
from estimators.forecast.mixture import learn_weights, posterior
from estimators.recurrent.histories import Ints

AGE, DRIFT, SHOCK, SEASON, COHORT = TERMS = range(5)

DEVIATIONS = np.array(
    [
        [0.005, 0.05, 0.12, 0.25, 0.5, 1.2],  # of the step from one age band to the next
        [0.005, 0.07, 0.15, 0.3, 0.6, 1.2],  # of a year's step
        [0.005, 0.08, 0.15, 0.3, 0.6, 1.2],  # of one quarter
        [0.005, 0.08, 0.15, 0.3, 0.6, 1.2],  # of a season
        [0.005, 0.08, 0.15, 0.3, 0.6, 1.2],  # of a cohort
    ]
)
"""The standard deviations that each term may have. The first stands for no departure."""

DEFAULT_WEIGHTS = np.array(
    [
        [0.3, 0.2, 0.2, 0.2, 0.08, 0.02],
        [0.2, 0.2, 0.25, 0.2, 0.1, 0.05],
        [0.4, 0.2, 0.15, 0.15, 0.07, 0.03],
        [0.8, 0.08, 0.05, 0.04, 0.02, 0.01],
        [0.5, 0.2, 0.15, 0.1, 0.04, 0.01],
    ]
)
"""How likely each is before the catalogue has spoken. Real fleets more often depart than not."""

_COMMON_SD = 3.0
"""Of the intercept that all models share: the records alone decide it."""
_GROUP_SD = 0.5
"""Of one model's originals or replacements around that. It is how far two models' lives usually differ."""
_SLOPE_SD = 0.4
"""Of the relative change in the Weibull shape."""
_MOST_PULL = 2.0
"""In prior standard deviations. A greater gradient at h0 is misfit, and no prior's doing."""
_COHORT_MEMORY, _COHORT_FAILURES = 0.7, 20
"""A cohort's say in what parts to come will be like: it fades by the year, and is halved at this few failures."""
_MOST_STEPS, _SETTLED = 60, 0.05
"""Newton's method ends once the mode is within this squared distance, in standard errors."""


@dataclass(frozen=True)
class Departures:
    """The posterior of the log hazard ratios.

    Attributes:
        effects: All of them in one array, with ``covariance``. ``first`` says where each factor's begin.
        first: The place of the first group, age band, period and cohort. One more cohort stands for parts to come.
        season: The seasonal effect of each coming quarter. Those of past periods are in ``past_season``.
        evidence: By term, the log marginal likelihood of each of ``DEVIATIONS``.
        deviations: By term, the standard deviation that was used.
    """

    effects: Array
    covariance: Array
    first: Ints
    season: Array
    past_season: Array
    evidence: Array
    deviations: Array

    @property
    def group(self) -> Array:
        return self.effects[: self.first[1]]

    @property
    def band(self) -> Array:
        return self.effects[self.first[1] : self.first[2]]

    @property
    def period(self) -> Array:
        return self.effects[self.first[2] : self.first[3]]

    @property
    def cohort(self) -> Array:
        return self.effects[self.first[3] :]

    def timeless(self, cells: Cells) -> Array:
        """Return each cell's hazard ratio without the drift and shocks of the calendar."""
        by_age = self.group[cells.group] + self.band[cells.band]
        return np.exp(by_age + self.cohort[cells.cohort] + self.past_season[cells.period])

    def mix(self, group: Ints, band: Ints, cohort: Ints, failures: Array) -> Array:
        """Return how the log of these failures' total moves with each effect."""
        places = np.concatenate([group, self.first[1] + band, self.first[3] + cohort])
        return np.bincount(places, np.tile(failures, 3), len(self.effects)) / max(failures.sum(), 1e-300)


def fit_departures(
    cells: Cells, bands: AgeBands, calendar: Calendar, models: int, batch: float, weights: Array, start: Array
) -> Departures:
    """Fit the regression. Each deviation is its posterior mean under the prior ``weights``, searched from ``start``.

    Failures that come ``batch`` at a time carry that much less information.
    """
    regression = _Regression(cells, bands, calendar, models, batch)
    deviations, evidence = start.copy(), np.zeros(DEVIATIONS.shape)
    mode, covariance = regression.mode(deviations)
    for _ in range(2):
        before = mode
        for term in [*TERMS, *TERMS]:
            own = regression.terms[term]
            variances, axes = np.linalg.eigh(covariance[own, own])
            information = np.maximum(1 / variances - deviations[term] ** -2, 0)
            along, options = mode[own] @ axes, DEVIATIONS[term, :, None] ** 2
            gain = (along / variances) ** 2 * options / (1 + information * options) - np.log1p(information * options)
            evidence[term] = gain.sum(axis=1) / 2
            deviations[term] = posterior(evidence[term], weights[term]) @ DEVIATIONS[term]
            # The posterior under the new deviation, with the likelihood taken as normal.
            kept = 1 / (information + deviations[term] ** -2) / variances
            link = covariance[:, own] @ axes / variances
            mode = mode + link @ ((kept - 1) * along)
            covariance = covariance + (link * (kept - 1) * variances) @ link.T
        mode, covariance = regression.mode(deviations, mode, before)
    basis, season = regression.basis.copy(), mode[regression.terms[SEASON]]
    # Parts to come are like the middle one of the recent cohorts: a bad batch ends, but a redesign stays.
    seen = np.bincount(cells.cohort, cells.failures + cells.expected, calendar.cohorts) / batch
    recent = _COHORT_MEMORY ** np.arange(len(seen))[::-1] * seen / (seen + _COHORT_FAILURES)
    basis[-1] += basis[regression.first[3] + weighted_median(mode[regression.terms[COHORT]][:-1], recent)]
    past_season = np.append(season, 0)[calendar.quarter]
    return Departures(
        basis @ mode, basis @ covariance @ basis.T, regression.first, season, past_season, evidence, deviations
    )


def weighted_median(values: Array, weights: Array) -> int:
    """Return the place of the median."""
    order = np.argsort(values)
    return int(order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2 * (1 - 1e-9))])


def learn_deviation_weights(evidence: Sequence[Array]) -> Array:
    """Return by term how common each deviation is in the catalogue, from each part's ``Departures.evidence``."""
    if not evidence:
        return DEFAULT_WEIGHTS
    stacked = np.array(evidence)
    return np.array([learn_weights(stacked[:, term], DEFAULT_WEIGHTS[term]) for term in TERMS])


class _Regression:
    """The effects are ``basis`` times independent normal coefficients, of which ``terms`` marks each term's."""

    def __init__(self, cells: Cells, bands: AgeBands, calendar: Calendar, models: int, batch: float) -> None:
        sizes = [2 * models, len(bands.stage), len(calendar.years), calendar.cohorts + 1]
        self.first = np.cumsum([0, *sizes[:-1]])
        self._places = np.array([cells.group, cells.band, cells.period, cells.cohort]) + self.first[:, None]
        self._pairs = (self._places[:, None] * sum(sizes) + self._places).ravel()
        self._failures, self._expected = cells.failures / batch, cells.expected / batch

        stage, years = bands.stage, calendar.years
        by_stage = stage[:, None] == np.arange(2)
        exposure = np.bincount(cells.band, cells.expected, len(stage)) + 1e-9
        middle = (bands.lower + np.minimum(bands.upper, np.maximum(np.take(bands.oldest, stage), bands.lower))) / 2
        log_wear = np.log(np.maximum(middle, 1e-12))
        log_wear -= ((exposure * log_wear) @ by_stage / (exposure @ by_stage))[stage]
        age_steps = (np.tri(len(stage)) * (stage[:, None] == stage))[:, bands.lower > 0]
        age_steps -= by_stage @ ((by_stage.T * exposure) @ age_steps / (exposure @ by_stage)[:, None])
        drift = np.tri(len(years))[:, 1:] * np.sqrt((years[1:] + years[:-1]) / 2)
        seasons = calendar.quarter[:, None] == np.arange(4)
        fixed = np.column_stack([np.ones(sizes[0]), np.eye(sizes[0])]), by_stage * log_wear[:, None]
        periods = drift - drift.mean(axis=0), np.diag(np.sqrt(0.25 / years)), seasons
        self.basis = linalg.block_diag(fixed[0], np.hstack([fixed[1], age_steps]), np.hstack(periods), np.eye(sizes[3]))
        self._fixed_sd = np.array([_COMMON_SD, *[_GROUP_SD] * sizes[0], _SLOPE_SD, _SLOPE_SD])
        self._sizes = [age_steps.shape[1], len(years) - 1, len(years), 4, sizes[3]]
        ends = len(self._fixed_sd) + np.cumsum([0, *self._sizes])
        self.terms = [slice(ends[term], ends[term + 1]) for term in TERMS]
        # h0 is the mode of a posterior, so its prior pulls against the records' gradient there. Keep that pull.
        limit = np.pad(_MOST_PULL / self._fixed_sd, (0, sum(self._sizes)))
        self._pull = np.clip(self._gradient(self._expected), -limit, limit)

    def _gradient(self, expected: Array) -> Array:
        excess = np.tile(self._failures - expected, 4)
        return np.asarray(np.bincount(self._places.ravel(), excess, len(self.basis)) @ self.basis)

    def _log_rates(self, coefficients: Array) -> Array:
        return np.asarray((self.basis @ coefficients)[self._places].sum(axis=0))

    def mode(self, deviations: Array, *starts: Array) -> tuple[Array, Array]:
        """Return the most probable coefficients and their covariance, climbing from the best of ``starts``."""
        precision, size = np.append(self._fixed_sd, np.repeat(deviations, self._sizes)) ** -2.0, len(self.basis)

        def log_density(point: Array) -> float:
            log_rates = np.minimum(self._log_rates(point), 100)
            prior = self._pull @ point + precision @ point**2 / 2
            return float(self._failures @ log_rates - self._expected @ np.exp(log_rates) - prior)

        point = max([*starts, np.zeros(len(precision))], key=log_density)
        height = log_density(point)
        for _ in range(_MOST_STEPS):
            expected = self._expected * np.exp(self._log_rates(point))
            information = np.bincount(self._pairs, np.tile(expected, 16), size * size).reshape(size, size)
            factor = linalg.cho_factor(self.basis.T @ information @ self.basis + np.diag(precision), check_finite=False)
            gradient = self._gradient(expected) - self._pull - precision * point
            step = linalg.cho_solve(factor, gradient, check_finite=False)
            settled = step @ gradient < _SETTLED
            while (higher := log_density(point + step)) < height - 1e-6:
                step /= 2
            point, height = point + step, higher
            if settled:
                break
        return point, linalg.cho_solve(factor, np.eye(len(point)), check_finite=False)
