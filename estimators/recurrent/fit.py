"""The unpooled fit of one part's replacement histories, whatever the log leaves out."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.bayes.likelihood import ExactLikelihood, Likelihood
from estimators.bayes.posterior import MOST_SHAPE, MOST_SHAPE_IF_TIED, posterior_of
from estimators.bayes.priors import Hyperprior, ParameterEstimates
from estimators.distributions import Array, Weibull
from estimators.lifetime.mle import DistributionFits, fit_distributions
from estimators.lifetime.nonparametric import Goodness, goodness_of_fit, kaplan_meier
from estimators.lifetime.solvers import solve_weibull
from estimators.recurrent.histories import Histories, PartDistributions
from estimators.recurrent.lives import FIRST, Lives, draw_lives
from estimators.recurrent.mcem import fit_mcem, preventive_distribution, rough_preventive_distribution
from estimators.validation import LifeData

_DRAWS = 8  # Draws of the lives that a log leaves open. Their noise is then small beside the standard errors.
_CURVE_POINTS = 40  # Enough for a chart.


@dataclass(frozen=True)
class StageFit:
    """Both distributions for first or for later lives, and how they compare with the Kaplan-Meier curve.

    Attributes:
        goodness: By distribution, for those that could be fitted.
        curve: Points (age, survival, low, high) of the Kaplan-Meier curve.
    """

    fits: DistributionFits
    goodness: dict[str, Goodness]
    curve: tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class UnpooledFit:
    """A pair's fits before any pooling.

    Attributes:
        likelihood: The likelihood of the Weibull distributions.
        start: Log-parameters (see :mod:`estimators.bayes.likelihood`) near its peak.
        most_shapes: The highest believable shape of the first life, then of each kind of replacement.
        failures: The failures behind each of those distributions.
        rough_life: The order of magnitude of a life.
        estimates: What relatives can borrow, or None without a failure.
        preventive: The distribution that guided preventive changes to positions.
        converged: False if the search over unrecorded positions or ages did not converge.
    """

    first: StageFit
    later: StageFit
    likelihood: Likelihood
    start: tuple[float, ...]
    most_shapes: tuple[float, ...]
    failures: tuple[float, ...]
    rough_life: float
    estimates: ParameterEstimates | None
    preventive: Weibull | None
    converged: bool


def fit_histories(histories: Histories, rng: np.random.Generator) -> UnpooledFit:
    """Fit first and later lives, and keep the likelihood for pooling."""
    stages = range(1 + len(histories.shares))
    failures = int(histories.failed.sum())
    longest = float(histories.end.max(initial=0)) or 1.0
    rough_life = min(histories.exposure / (failures + 1), 4 * longest) or longest
    prior = Hyperprior().prior(rough_life)
    start = np.tile(np.log([1.5, rough_life]), len(stages))

    mcem = fit_mcem(histories, prior, start, _DRAWS, rng) if failures and not histories.complete else None
    lives, preventive = (mcem.lives, mcem.preventive) if mcem else _plain_lives(histories, start, rng)
    by_stage = [lives.data(lives.stage == stage) for stage in stages]
    solved = [solve_weibull(data) for data in by_stage]
    tied = [distribution is None and data.failures > 1.5 for distribution, data in zip(solved, by_stage, strict=True)]
    most_shapes = np.where(tied, MOST_SHAPE_IF_TIED, MOST_SHAPE)
    likelihood: Likelihood = mcem.likelihood if mcem else ExactLikelihood.of(by_stage)
    if mcem:
        start = np.array(mcem.likelihood.centre)
    else:
        for stage, distribution in enumerate(solved):
            if distribution and by_stage[stage].failures >= 5:
                start[2 * stage : 2 * stage + 2] = np.log([distribution.shape, distribution.mean])

    alone = posterior_of(likelihood, prior, start, most_shapes)
    return UnpooledFit(
        first=_fit_stage(by_stage[FIRST]),
        later=_fit_stage(lives.data(lives.stage != FIRST)),
        likelihood=likelihood,
        start=tuple(alone.mode.tolist()),
        most_shapes=tuple(most_shapes.tolist()),
        failures=tuple(data.failures for data in by_stage),
        rough_life=rough_life,
        estimates=alone.unpooled(histories.shares) if failures else None,
        preventive=preventive,
        converged=mcem.converged if mcem else True,
    )


def _plain_lives(histories: Histories, log_parameters: Array, rng: np.random.Generator) -> tuple[Lives, Weibull | None]:
    """Return the lives of a complete log, or of one without failures.

    Without a failure, a part of unknown age is credited only with the use that it was seen to survive.
    """
    shift = histories.start
    seen = replace(histories, start=0 * shift, end=histories.end - shift, age=histories.age - shift[histories.socket])
    preventive = rough_preventive_distribution(seen)
    never_failing = log_parameters + np.tile([0, 10], len(log_parameters) // 2)
    for _ in range(4 if seen.ambiguous.any() else 1):
        lives = draw_lives(
            seen, PartDistributions.from_log_parameters(never_failing, seen.shares, preventive), _DRAWS, rng
        )
        preventive = preventive_distribution(lives, preventive)
    return lives, preventive


def _fit_stage(data: LifeData) -> StageFit:
    fits = fit_distributions(data)
    fitted = {"weibull": fits.weibull, "normal": fits.normal}
    curve = kaplan_meier(data)
    shown = np.unique(np.linspace(0, len(curve.age) - 1, _CURVE_POINTS).round().astype(int))
    points = np.column_stack([curve.age, curve.survival, curve.low, curve.high])[shown]
    goodness = {name: goodness_of_fit(data, fit.distribution) for name, fit in fitted.items() if fit}
    return StageFit(fits, goodness, tuple(map(tuple, points.tolist())) if len(data.life) else ())
