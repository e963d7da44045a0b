"""The distributions that the models use for a part, with draws that express how uncertain they are."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimators.bayes.likelihood import ExactLikelihood
from estimators.bayes.posterior import posterior_of
from estimators.bayes.priors import Prior
from estimators.distributions import Array, Distribution, Normal, Weibull
from estimators.recurrent.fit import StageFit, UnpooledFit
from estimators.recurrent.histories import PartDistributions

ENOUGH_FAILURES = 10
"""With fewer failures a stage's own fit is not trusted to choose between the distributions."""
DRAWS = 128
"""Enough for the spread of a forecast to within a few percent."""
MEDIAN_UNSEEN = float(np.log(2))
"""The expected number of failures at which seeing none has a probability of one half."""


@dataclass(frozen=True)
class PartModel:
    """Best distributions and their uncertainty.

    Attributes:
        weibull: The best Weibull distributions.
        distributions: The same, but with a normal distribution where that fits better.
        sample: Many equally likely versions of ``distributions``, each parameter an array.
        weibull_sample: The same versions of ``weibull``.
        draws: ``DRAWS`` of those versions that span the sample, each parameter a column.
        mean_se: Standard error of the mean first life.
        own_weight: How far the first shape rests on the part's own failures.
    """

    weibull: PartDistributions
    distributions: PartDistributions
    sample: PartDistributions
    weibull_sample: PartDistributions
    draws: PartDistributions
    mean_se: float
    own_weight: float


def pooled_model(unpooled: UnpooledFit, prior: Prior, shares: tuple[float, ...], rng: np.random.Generator) -> PartModel:
    """Combine the part's own likelihood with the prior."""
    start = np.array(unpooled.start)
    if unpooled.estimates is None:
        start[1::2] = np.maximum(prior.centre[1], np.log(unpooled.rough_life) - 3)
    posterior = posterior_of(unpooled.likelihood, prior, start, np.array(unpooled.most_shapes))
    best, log_parameters = (
        PartDistributions.from_log_parameters(posterior.mode, shares, unpooled.preventive),
        posterior.sample(rng),
    )

    def as_chosen(distributions: PartDistributions) -> PartDistributions:
        first = _as_chosen(unpooled.first, best.first, distributions.first)
        kinds = (
            (_as_chosen(unpooled.later, best.later, distributions.later),) if len(shares) == 1 else distributions.kinds
        )
        return replace(distributions, first=first, kinds=kinds)

    sample = PartDistributions.from_log_parameters(log_parameters, shares)
    in_order = log_parameters[np.argsort(log_parameters[:, 1::2].mean(axis=1))]
    spanning = in_order[((np.arange(DRAWS) + 0.5) * len(log_parameters) / DRAWS).astype(int), None]
    distributions = as_chosen(best)
    mean_se = float(distributions.first.mean * np.sqrt(posterior.covariance[1, 1]))
    if (
        isinstance(distributions.first, Normal)
        and unpooled.first.fits.normal
        and isinstance(unpooled.likelihood, ExactLikelihood)
    ):
        mean_se = unpooled.first.fits.normal.mean_se
    draws = as_chosen(PartDistributions.from_log_parameters(spanning, shares))
    return PartModel(best, distributions, as_chosen(sample), sample, draws, mean_se, posterior.own_weight)


def _as_chosen(stage: StageFit, best: Distribution, distribution: Distribution) -> Distribution:
    """Return the normal distribution where it fits better, its mean and sd scaled as the Weibull's were."""
    fits = stage.fits
    if fits.best != "normal" or not fits.normal or fits.failures < ENOUGH_FAILURES or fits.extrapolated:
        return distribution
    origin, normal = fits.weibull.distribution if fits.weibull else best, fits.normal.distribution
    mean, sd = normal.mean / origin.mean, normal.sd / origin.sd
    return (
        Normal(mean * distribution.mean, sd * distribution.sd) if 3 * sd * best.sd <= mean * best.mean else distribution
    )


def bounded_model(unpooled: UnpooledFit, shares: tuple[float, ...], exposure: float, failures: int = 0) -> PartModel:
    """Return a constant failure rate of (ln 2 + failures) / exposure, for a part with no life to fit.

    With no failure, a higher rate would more likely than not have shown one by now.
    """
    expected = MEDIAN_UNSEEN + failures
    rates = special.gammaincinv(expected, (np.arange(DRAWS) + 0.5) / DRAWS) / exposure
    return _constant_rate(unpooled, shares, expected / exposure, rates)


def expert_model(unpooled: UnpooledFit, shares: tuple[float, ...], rate: float, spread: float) -> PartModel:
    """Return a constant failure rate that is lognormal with the given mean and standard deviation of its log."""
    factors = np.exp(spread * special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
    return _constant_rate(unpooled, shares, rate, rate * factors)


def _constant_rate(unpooled: UnpooledFit, shares: tuple[float, ...], rate: float, rates: Array) -> PartModel:
    def distributions(mean: Array | float) -> PartDistributions:
        distribution = Weibull(1.0, mean)
        return PartDistributions(distribution, (distribution,) * len(shares), shares, unpooled.preventive)

    best, means = distributions(1 / rate), rates.mean() / (rate * rates)
    return PartModel(best, best, distributions(means), distributions(means), distributions(means[:, None]), np.nan, 0.0)
