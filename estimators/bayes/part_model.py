"""The distributions that the models use for a part, and how uncertain they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.bayes.likelihood import ExactLikelihood, LocalLikelihood
from estimators.bayes.posterior import Posterior, posterior_of
from estimators.bayes.priors import Prior
from estimators.distributions import Array, LifeDistribution, Numbers, Weibull, shape_of
from estimators.lifetime.mle import DistributionFits, Interval
from estimators.recurrent.fit import UnpooledFit
from estimators.recurrent.histories import Histories, Life, PartDistributions
from estimators.recurrent.mcem import fit_mcem

_TAILS = 0.05, 0.95
_WIDEST = 50  # Sampled log-parameters are kept this near the best, so that their figures stay finite.


@dataclass(frozen=True)
class PartModel:
    """Best distributions and their uncertainty.

    Attributes:
        weibull: The best Weibull distributions.
        distributions: The same, but with another distribution where ample failures choose it.
        mean_se: Standard error of the mean first life. NaN where no failure measures it.
        own_weight: How far the first shape rests on the part's own failures.
        intervals: For each of the :func:`figures`, the factors that give the ends of its 90% credible interval.
    """

    weibull: PartDistributions[Weibull]
    distributions: PartDistributions[LifeDistribution]
    mean_se: float
    own_weight: float
    intervals: dict[str, Interval] = field(default_factory=dict)

    def carried_over(
        self, factor: float, variance: float, kinds: Sequence[int], shares: tuple[float, ...], preventive: bool
    ) -> "PartModel":
        """Return the model for a fleet whose lives are ``factor`` times as long, give or take ``variance`` in ln.

        Args:
            kinds: The kinds of replacement that the fleet has, with their ``shares``.
            preventive: Whether it has preventive changes.
        """

        def carried(each: PartDistributions[Life]) -> PartDistributions[Life]:
            later = tuple(each.kinds[kind].scaled(factor) for kind in kinds)
            guide = each.preventive.scaled(factor) if preventive and each.preventive else None
            return PartDistributions(each.first.scaled(factor), later, shares, guide)

        mean_se = factor * (self.mean_se**2 + variance * self.distributions.first.mean**2) ** 0.5
        return PartModel(carried(self.weibull), carried(self.distributions), mean_se, self.own_weight)


def figures(distributions: PartDistributions, weibull: PartDistributions) -> dict[str, Numbers]:
    """Return the published parameters, and as q0, q1 and so on the q of each kind of replacement."""
    first, later = distributions.first.mean, distributions.later.mean
    shapes = {"b1": shape_of(weibull.first), "b2": shape_of(weibull.later)}
    by_kind = {f"q{i}": kind.mean / first for i, kind in enumerate(distributions.kinds)}
    return {"mean_life_first": first, "mean_life_later": later, "q": later / first, **shapes, **by_kind}


def pooled_model(
    unpooled: UnpooledFit,
    prior: Prior,
    shares: tuple[float, ...],
    histories: Callable[[], Histories],
    seed: Sequence[int],
) -> PartModel:
    """Combine the part's own likelihood with the prior. A stage with ample recorded failures keeps lifelines' fit.

    The likelihood of an incomplete log is known only near its peak. Where the prior pulls further than that, the
    ``histories`` are fitted again under the prior.
    """
    start, likelihood, most_shapes = np.array(unpooled.start), unpooled.likelihood, np.array(unpooled.most_shapes)
    if unpooled.estimates is None:
        start[1::2] = np.maximum(prior.centre[1], np.log(unpooled.rough_life) - 3)
    posterior = posterior_of(likelihood, prior, start, most_shapes)
    if isinstance(likelihood, LocalLikelihood) and not likelihood.holds_at(posterior.mode):
        likelihood = fit_mcem(histories(), prior, start, 1, np.random.default_rng(seed)).likelihood
        posterior = posterior_of(likelihood, prior, np.array(likelihood.centre), most_shapes)
        if not likelihood.holds_at(posterior.mode):
            posterior = replace(posterior, mode=np.array(likelihood.centre))

    exact, ample = isinstance(likelihood, ExactLikelihood), unpooled.ample
    centre = _centred_on_lifelines(posterior.mode, ample) if exact else posterior.mode
    best = PartDistributions.from_log_parameters(centre, shares, unpooled.preventive)
    first = _as_chosen(ample[0], best.first)
    kinds = (_as_chosen(ample[1], best.kinds[0]),) if len(shares) == 1 else best.kinds
    mean_se, own_weight = float(first.mean * np.sqrt(posterior.covariance[1, 1])), posterior.own_weight
    if exact and ample[0] and (fit := ample[0].by_name[first.name]):
        mean_se, own_weight = fit.mean_se, 1.0
    chosen = PartDistributions(first, kinds, shares, unpooled.preventive)
    return PartModel(best, chosen, mean_se, own_weight, _intervals(posterior, shares))


def borrowed_model(prior: Prior) -> PartModel:
    """Return what the prior alone says, for fleets that have no failure of their own."""
    posterior = posterior_of(ExactLikelihood(()), prior, np.tile(prior.centre[:2], 2))
    best = PartDistributions.from_log_parameters(posterior.mode, (1.0,))
    return PartModel(best, best, np.nan, 0.0, _intervals(posterior, (1.0,)))


def constant_rate_model(
    rate: float, shares: tuple[float, ...] = (1.0,), preventive: Weibull | None = None
) -> PartModel:
    life = Weibull(1.0, 1 / rate)
    best = PartDistributions(life, (life,) * len(shares), shares, preventive)
    return PartModel(best, best, np.nan, 0.0)


def _centred_on_lifelines(mode: Array, ample: Sequence[DistributionFits | None]) -> Array:
    """Put each ample stage at lifelines' estimate. Thin later lives lean on the first, and so move with it."""
    stages = mode.reshape(-1, 2).copy()
    for stage, fits in enumerate(ample):
        if fits and fits.weibull:
            weibull = fits.weibull.distribution
            move = np.log([shape_of(weibull), weibull.mean]) - stages[stage]
            stages[stage if stage else slice(None)] += move
    return stages.ravel()


def _as_chosen(fits: DistributionFits | None, pooled: Weibull) -> LifeDistribution:
    """Return the distribution that fits best, its mean and sd moved as pooling moved the Weibull's."""
    if not fits or not fits.chosen or fits.best == pooled.name or fits.extrapolated:
        return pooled
    chosen = fits.chosen.distribution
    unpooled = fits.weibull.distribution if fits.weibull else pooled
    moved = chosen.with_moments(chosen.mean * pooled.mean / unpooled.mean, chosen.sd * pooled.sd / unpooled.sd)
    return pooled if moved.objection else moved


def _intervals(posterior: Posterior, shares: tuple[float, ...]) -> dict[str, Interval]:
    points, weights = posterior.sample()
    likely = weights > 1e-6 * weights.max()
    points = np.clip(points[likely], posterior.mode - _WIDEST, posterior.mode + _WIDEST)
    versions = PartDistributions.from_log_parameters(np.vstack([posterior.mode, points]), shares)
    weights = weights[likely]
    intervals = {}
    for name, values in figures(versions, versions).items():
        order = np.argsort(values[1:])
        low, high = values[1 + order[np.searchsorted(np.cumsum(weights[order]), _TAILS)]] / values[0]
        intervals[name] = min(float(low), 1.0), max(float(high), 1.0)
    return intervals
