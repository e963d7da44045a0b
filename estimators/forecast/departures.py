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

_SIZES = [0.005, 0.08, 0.15, 0.3, 0.6, 1.2]
DEVIATIONS = np.array(
    [
        [0.005, 0.05, 0.12, 0.25, 0.5, 1.2],  # of the step from one age band to the next
        [0.005, 0.07, 0.15, 0.3, 0.6, 1.2],  # of a year's step
        _SIZES,  # of one quarter
        _SIZES,  # of a season
        _SIZES,  # of a cohort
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
_LEAST_YEARS = 11.5 / 12
"""In a shorter record the calendar is left to the filter. Its terms would let a rise with age and a fall with the date
cancel in the past, and not in the forecast."""
_COHORT_MEMORY, _FAILURES_FOR_A_SAY = 0.7, 20
"""A cohort's say in what the parts to come will be like fades by the year, and is halved at so few failures."""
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
            posterior_of_term = _TermPosterior(regression.terms[term], deviations[term], mode, covariance)
            evidence[term] = posterior_of_term.evidence(DEVIATIONS[term])
            deviations[term] = posterior(evidence[term], weights[term]) @ DEVIATIONS[term]
            mode, covariance = posterior_of_term.under(deviations[term])
        mode, covariance = regression.mode(deviations, mode, before)
    basis, season = regression.basis, mode[regression.terms[SEASON]]
    past_season = np.append(season, 0)[calendar.quarter]
    effects = basis @ mode
    effects[-1] = _coming_cohort(effects[regression.first[3] : -1], cells)
    return Departures(
        effects, basis @ covariance @ basis.T, regression.first, season, past_season, evidence, deviations
    )


def _coming_cohort(effects: Array, cells: Cells) -> float:
    """Parts to come are like the middle one of the recent cohorts: a bad batch ends, but a redesign stays."""
    seen = np.bincount(cells.cohort, cells.failures + cells.expected, len(effects))
    say = _COHORT_MEMORY ** np.arange(len(effects))[::-1] * seen / (seen + _FAILURES_FOR_A_SAY)
    return float(np.quantile(effects, 0.5, weights=say, method="inverted_cdf"))


def learn_deviation_weights(evidence: Sequence[Array]) -> Array:
    """Return by term how common each deviation is in the catalogue, from each part's ``Departures.evidence``."""
    if not evidence:
        return DEFAULT_WEIGHTS
    stacked = np.array(evidence)
    return np.array([learn_weights(stacked[:, term], DEFAULT_WEIGHTS[term]) for term in TERMS])


class _TermPosterior:
    """What another prior deviation for one term would give, with the likelihood taken as normal.

    Along each axis of the term's posterior, with mean m and variance v under the deviation s, the records alone have
    the information I = 1/v − 1/s². A deviation t then has the log-likelihood ½·[(m/v)²·t²/(1 + I·t²) − ln(1 + I·t²)].
    """

    def __init__(self, own: slice, deviation: float, mode: Array, covariance: Array) -> None:
        self._own, self._mode, self._covariance = own, mode, covariance
        self._variances, self._axes = np.linalg.eigh(covariance[own, own])
        self._means = mode[own] @ self._axes
        self._information = np.maximum(1 / self._variances - deviation**-2, 0)

    def evidence(self, deviations: Array) -> Array:
        prior = deviations[:, None] ** 2
        fit = (self._means / self._variances) ** 2 * prior / (1 + self._information * prior)
        return np.asarray((fit - np.log1p(self._information * prior)).sum(axis=1) / 2)

    def under(self, deviation: float) -> tuple[Array, Array]:
        """Return all coefficients' mode and covariance. The other terms follow by their regression on this one."""
        growth = 1 / (self._information + deviation**-2) / self._variances - 1
        link = self._covariance[:, self._own] @ self._axes / self._variances
        return self._mode + link @ (growth * self._means), self._covariance + (link * growth * self._variances) @ link.T


def _age_columns(cells: Cells, bands: AgeBands) -> tuple[Array, Array]:
    """Return by band its ln wear in each stage, and the steps of the random walk. Each is centred within its stage."""
    stage = bands.stage
    in_stage = stage[:, None] == np.arange(2)
    exposure = np.bincount(cells.band, cells.expected, len(stage)) + 1e-9
    stage_mean = (in_stage / (exposure @ in_stage)) @ (in_stage.T * exposure)
    upper = np.minimum(bands.upper, np.maximum(np.take(bands.oldest, stage), bands.lower))
    log_wear = np.log(np.maximum((bands.lower + upper) / 2, 1e-12))
    steps = (np.tri(len(stage)) * (stage[:, None] == stage))[:, bands.lower > 0]
    return in_stage * (log_wear - stage_mean @ log_wear)[:, None], steps - stage_mean @ steps


class _Regression:
    """The effects are ``basis`` times independent normal coefficients, of which ``terms`` marks each term's."""

    def __init__(self, cells: Cells, bands: AgeBands, calendar: Calendar, models: int, batch: float) -> None:
        sizes = [2 * models, len(bands.stage), len(calendar.years), calendar.cohorts + 1]
        self.first = np.cumsum([0, *sizes[:-1]])
        self._places = np.array([cells.group, cells.band, cells.period, cells.cohort]) + self.first[:, None]
        self._pairs = (self._places[:, None] * sum(sizes) + self._places).ravel()
        self._failures, self._expected = cells.failures / batch, cells.expected / batch

        intercepts = np.column_stack([np.ones(sizes[0]), np.eye(sizes[0])])
        slopes, age_steps = _age_columns(cells, bands)
        years = calendar.years
        drift = np.tri(len(years))[:, 1:] * np.sqrt((years[1:] + years[:-1]) / 2)
        shocks, seasons = np.diag(np.sqrt(0.25 / years)), calendar.quarter[:, None] == np.arange(4)
        by_age, by_period = np.hstack([slopes, age_steps]), np.hstack([drift - drift.mean(axis=0), shocks, seasons])
        if calendar.years_ago[0] < _LEAST_YEARS:
            by_period[:] = 0
        self.basis = linalg.block_diag(intercepts, by_age, by_period, np.eye(sizes[3]))
        self._fixed_sd = np.array([_COMMON_SD, *[_GROUP_SD] * sizes[0], _SLOPE_SD, _SLOPE_SD])
        self._sizes = [age_steps.shape[1], len(years) - 1, len(years), 4, sizes[3]]
        ends = len(self._fixed_sd) + np.cumsum([0, *self._sizes])
        self.terms = [slice(ends[term], ends[term + 1]) for term in TERMS]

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
            prior = precision @ point**2 / 2
            return float(self._failures @ log_rates - self._expected @ np.exp(log_rates) - prior)

        point = max([*starts, np.zeros(len(precision))], key=log_density)
        height = log_density(point)
        for _ in range(_MOST_STEPS):
            expected = self._expected * np.exp(self._log_rates(point))
            information = np.bincount(self._pairs, np.tile(expected, 16), size * size).reshape(size, size)
            factor = linalg.cho_factor(self.basis.T @ information @ self.basis + np.diag(precision), check_finite=False)
            gradient = self._gradient(expected) - precision * point
            step = linalg.cho_solve(factor, gradient, check_finite=False)
            settled = step @ gradient < _SETTLED
            while (higher := log_density(point + step)) < height - 1e-6:
                step /= 2
            point, height = point + step, higher
            if settled:
                break
        return point, linalg.cho_solve(factor, np.eye(len(point)), check_finite=False)
