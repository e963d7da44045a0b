"""The laws that the models use for a part, with draws that express how uncertain they are."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimators.bayes.likelihood import ExactLikelihood
from estimators.bayes.posterior import pool
from estimators.bayes.priors import Prior
from estimators.distributions import Array, Distribution, Normal, Weibull
from estimators.recurrent.fit import StageFit, UnpooledFit
from estimators.recurrent.histories import PartDistributions

ENOUGH_FAILURES = 10
"""With fewer failures a stage's own fit is not trusted to choose between the laws."""
DRAWS = 128
EVEN_ODDS = float(np.log(2))
"""The expected number of failures at which seeing none has a probability of one half."""


@dataclass(frozen=True)
class PartModel:
    """Best laws and their uncertainty.

    Attributes:
        weibull: The best Weibull laws.
        laws: The same, but with a normal law where that fits better.
        sample: Many equally likely versions of ``laws``, each parameter an array.
        weibull_sample: The same versions of ``weibull``.
        draws: ``DRAWS`` of those versions that span the sample, each parameter a column.
        mean_se: Standard error of the mean first life.
        own_weight: How far the first shape rests on the part's own failures.
    """

    weibull: PartDistributions
    laws: PartDistributions
    sample: PartDistributions
    weibull_sample: PartDistributions
    draws: PartDistributions
    mean_se: float
    own_weight: float


def pooled_model(own: UnpooledFit, prior: Prior, shares: tuple[float, ...], rng: np.random.Generator) -> PartModel:
    """Combine the part's own likelihood with the prior."""
    start = np.array(own.start)
    if own.traits is None:
        start[1::2] = np.maximum(prior.centre[1], np.log(own.rough_life) - 3)
    posterior = pool(own.evidence, prior, start, np.array(own.most_shapes))
    best, logs = PartDistributions.from_logs(posterior.mode, shares, own.preventive), posterior.sample(rng)

    def as_chosen(laws: PartDistributions) -> PartDistributions:
        first = _as_chosen(own.first, best.first, laws.first)
        kinds = (_as_chosen(own.later, best.later, laws.later),) if len(shares) == 1 else laws.kinds
        return replace(laws, first=first, kinds=kinds)

    sample = PartDistributions.from_logs(logs, shares)
    in_order = logs[np.argsort(logs[:, 1::2].mean(axis=1))]
    spanning = in_order[((np.arange(DRAWS) + 0.5) * len(logs) / DRAWS).astype(int), None]
    laws = as_chosen(best)
    mean_se = float(laws.first.mean * np.sqrt(posterior.covariance[1, 1]))
    if isinstance(laws.first, Normal) and own.first.laws.normal and isinstance(own.evidence, ExactLikelihood):
        mean_se = own.first.laws.normal.mean_se
    draws = as_chosen(PartDistributions.from_logs(spanning, shares))
    return PartModel(best, laws, as_chosen(sample), sample, draws, mean_se, posterior.own_weight)


def _as_chosen(stage: StageFit, best: Distribution, law: Distribution) -> Distribution:
    """Return the normal law where it fits better, its mean and sd moved as pooling and chance moved the Weibull's."""
    fits = stage.laws
    if fits.best != "normal" or not fits.normal or fits.failures < ENOUGH_FAILURES or fits.extrapolated:
        return law
    origin, normal = fits.weibull.law if fits.weibull else best, fits.normal.law
    mean, sd = normal.mean / origin.mean, normal.sd / origin.sd
    return Normal(mean * law.mean, sd * law.sd) if 3 * sd * best.sd <= mean * best.mean else law


def bounded_model(own: UnpooledFit, shares: tuple[float, ...], exposure: float, failures: int = 0) -> PartModel:
    """Return a constant failure rate of (ln 2 + failures) / exposure, for a part with no life to fit.

    With no failure, a higher rate would more likely than not have shown one by now.
    """
    expected = EVEN_ODDS + failures
    rates = special.gammaincinv(expected, (np.arange(DRAWS) + 0.5) / DRAWS) / exposure
    return _constant_rate(own, shares, expected / exposure, rates)


def expert_model(own: UnpooledFit, shares: tuple[float, ...], rate: float, spread: float) -> PartModel:
    """Return a constant failure rate that is lognormal with the given mean and standard deviation of its log."""
    factors = np.exp(spread * special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS))
    return _constant_rate(own, shares, rate, rate * factors)


def _constant_rate(own: UnpooledFit, shares: tuple[float, ...], rate: float, rates: Array) -> PartModel:
    def laws(mean: Array | float) -> PartDistributions:
        law = Weibull(1.0, mean)
        return PartDistributions(law, (law,) * len(shares), shares, own.preventive)

    best, means = laws(1 / rate), rates.mean() / (rate * rates)
    return PartModel(best, best, laws(means), laws(means), laws(means[:, None]), np.nan, 0.0)
