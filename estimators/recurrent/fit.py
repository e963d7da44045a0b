"""The unpooled fit of one part's replacement histories, whatever the log leaves out."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.bayes.between_models import life_factors
from estimators.bayes.likelihood import ExactLikelihood, Likelihood
from estimators.bayes.posterior import MOST_SHAPE, MOST_SHAPE_IF_TIED, posterior_of
from estimators.bayes.priors import SHAPE, Hyperprior, ParameterEstimates, Prior
from estimators.distributions import Array, Weibull
from estimators.lifetime.mle import DistributionFits, fit_distributions
from estimators.lifetime.nonparametric import Goodness, goodness_of_fit, kaplan_meier
from estimators.recurrent.histories import Flags, Histories, Ints, PartDistributions
from estimators.recurrent.lives import FIRST, Lives, draw_lives, known_lives, recorded_lives
from estimators.recurrent.mcem import (
    McemFit,
    fit_mcem,
    pilot_start,
    preventive_distribution,
    rough_preventive_distribution,
)
from estimators.recurrent.unknown_age import FAILED
from estimators.validation import LifeData

AMPLE_FAILURES = 20
"""From this many failures lifelines' fit stands alone: it gives the shape to 17%, and a prior would add little."""

_DRAWS = 4  # Draws of the lives that a log leaves open. Their noise adds at most 3% to a standard error.
_CURVE_POINTS = 40  # Enough for a chart.
_SHAPE_SHOWS = 5  # With fewer failures the prior is nearer to the peak than the solver is.
_RARE = 0.2
"""Below this many replacements in a position's whole life so far, a part of unknown age is taken as the original."""
_MOST_LATE, _MOST_AMBIGUOUS = 0.25, 0.02
"""Lives that the log leaves open are left out, not estimated, up to these shares of positions and of replacements.

Leaving out a part of unknown age only costs precision. Ambiguous sockets are those that failed most, so leaving them
out also lowers the hazard, by about their share.
"""


@dataclass(frozen=True)
class StageFit:
    """The fits of first or for later lives, and how they compare with the Kaplan-Meier curve.

    Attributes:
        goodness: By name, for those that could be fitted.
        curve: Points (age, survival, low, high) of the Kaplan-Meier curve.
    """

    fits: DistributionFits
    goodness: dict[str, Goodness]
    curve: tuple[tuple[float, float, float, float], ...]


@dataclass(frozen=True)
class FleetFit:
    """One machine model's own lives, in its own unit. ``failures`` are of originals, then of each kind."""

    first: StageFit
    later: StageFit
    failures: tuple[float, ...]


@dataclass(frozen=True)
class UnpooledFit:
    """A part's fit on one machine model, or on several taken as one fleet, before any prior from other parts.

    The *stages* are the first life, then each kind of replacement.

    Attributes:
        fleets: For each model, its own fit, or None if it has had no replacement.
        life_factors: For each model, its lives over the common ones.
        hazard_shares: For each model, its share of the failures expected.
        ample: For each stage, its fits if its failures are ample. Those of recorded lives are by lifelines.
        likelihood: The likelihood of the Weibull distributions.
        start: Log-parameters (see :mod:`estimators.bayes.likelihood`) near its peak.
        most_shapes: For each stage, the highest believable shape.
        rough_life: The order of magnitude of a life.
        longest: The longest first life seen.
        estimates: What relatives can borrow, or None without a failure.
        preventive: The distribution that guided preventive changes to positions.
        converged: False if the search over unrecorded positions or ages did not converge.
    """

    fleets: tuple[FleetFit | None, ...]
    life_factors: tuple[float, ...]
    hazard_shares: tuple[float, ...]
    ample: tuple[DistributionFits | None, ...]
    likelihood: Likelihood
    start: tuple[float, ...]
    most_shapes: tuple[float, ...]
    rough_life: float
    longest: float
    estimates: ParameterEstimates | None
    preventive: Weibull | None
    converged: bool


def fit_histories(
    histories: Histories, rng: np.random.Generator, fleet: Ints | None = None, units: tuple[float, ...] = (1.0,)
) -> UnpooledFit:
    """Fit first and later lives, and keep the likelihood for pooling.

    Args:
        fleet: Each socket's machine model, if there are several.
        units: For each model, the length of its meter unit in the unit of ``histories``.
    """
    has_failures = bool(histories.failed.any())
    rough_life = _rough_life(histories)
    prior = Hyperprior().prior(rough_life)
    stages = range(1 + len(histories.shares))
    start = np.tile(np.log([1.5, rough_life]), len(stages))
    lives, preventive, mcem = _find_lives(histories, prior, start, rng)

    by_stage = [lives.data(lives.stage == stage) for stage in stages]
    solved, most_shapes = _solve_stages(by_stage)
    if mcem:
        start = np.array(mcem.likelihood.centre)
    elif has_failures:
        start = _start_near_peak(by_stage, solved, prior.centre[SHAPE], rough_life)
    likelihood: Likelihood = mcem.likelihood if mcem else ExactLikelihood.of(by_stage)
    alone = posterior_of(likelihood, prior, start, most_shapes)

    fleet = np.zeros(len(histories.end), dtype=np.intp) if fleet is None else fleet
    fleets = _fit_fleets(histories, lives, fleet, units, mcem)
    factors: tuple[float, ...] = (1.0,)
    shares: tuple[float, ...] = (1.0,)
    if has_failures and len(units) > 1:
        factors, shares = _differences(lives, fleet[lives.socket], len(units), alone.mode)
    return UnpooledFit(
        fleets=fleets,
        life_factors=factors,
        hazard_shares=shares,
        ample=_fit_ample_stages(by_stage, fleets, by_lifelines=not mcem),
        likelihood=likelihood,
        start=tuple(alone.mode.tolist()),
        most_shapes=tuple(most_shapes.tolist()),
        rough_life=rough_life,
        longest=float(by_stage[FIRST].life.max(initial=0)),
        estimates=alone.unpooled(histories.shares) if has_failures else None,
        preventive=preventive,
        converged=mcem.converged if mcem else True,
    )


def without_failures(histories: Histories) -> FleetFit:
    """Return the counts of lives, and no distribution, for histories that hold no replacement."""
    lives = recorded_lives(histories)
    return _fit_fleet(lives, lives.weight > 0, 1.0, histories.shares, None)


def _rough_life(histories: Histories) -> float:
    """Return the use for each failure, counting one that is still to come, but at most 4 times the greatest age."""
    longest = float(histories.end.max(initial=0)) or 1.0
    return min(histories.exposure / (int(histories.failed.sum()) + 1), 4 * longest) or longest


def _find_lives(
    histories: Histories, prior: Prior, start: Array, rng: np.random.Generator
) -> tuple[Lives, Weibull | None, McemFit | None]:
    """Return the lives, the age at a preventive change, and the search that drew the lives if one was needed."""
    if not histories.failed.any():
        return *_plain_lives(histories, start, rng), None
    if lives := _readable_lives(histories):
        return lives, preventive_distribution(lives, rough_preventive_distribution(histories)), None
    mcem = fit_mcem(histories, prior, pilot_start(histories, prior, start, rng), _DRAWS, rng)
    return mcem.lives, mcem.preventive, mcem


def _readable_lives(histories: Histories) -> Lives | None:
    """Return the lives as the log gives them, unless it leaves so much open that they must be estimated."""
    events, positions = len(histories.age), histories.positions
    per_position = events / histories.exposure * (positions @ histories.end) / positions.sum()
    if histories.complete or (histories.failed.sum() < AMPLE_FAILURES and per_position < _RARE):
        return recorded_lives(histories)
    late, ambiguous = positions @ (histories.start > 0) / positions.sum(), histories.events @ histories.ambiguous
    if late > _MOST_LATE or ambiguous > _MOST_AMBIGUOUS * events:
        return None
    known = known_lives(histories)
    return known if known.data(known.stage == FIRST).failures >= AMPLE_FAILURES else None


def _solve_stages(by_stage: list[LifeData]) -> tuple[list[Weibull | None], Array]:
    """Return each stage's most likely Weibull distribution, and its highest believable shape.

    Several failures that have no such distribution are taken to be tied at one age.
    """
    solved = [Weibull.solve(data) if data.failures > 1.5 else None for data in by_stage]
    tied = [weibull is None and data.failures > 1.5 for weibull, data in zip(solved, by_stage, strict=True)]
    return solved, np.where(tied, MOST_SHAPE_IF_TIED, MOST_SHAPE)


def _start_near_peak(
    by_stage: list[LifeData], solved: list[Weibull | None], usual_log_shape: float, rough_life: float
) -> Array:
    """Return log-parameters: the solver's, or for few failures the usual shape with the scale that suits them."""
    stages: list[tuple[float, float]] = []
    shape = np.exp(usual_log_shape)
    for data, weibull in zip(by_stage, solved, strict=True):
        if data.failures and (not weibull or data.failures < _SHAPE_SHOWS):
            worn = data.count @ ((data.life / rough_life) ** shape - (data.entry / rough_life) ** shape)
            weibull = Weibull(shape, rough_life * (worn / data.failures) ** (1 / shape))
        fallback = stages[0] if stages else (shape, rough_life)  # Later lives start like the first.
        stages.append((weibull.shape, weibull.mean) if weibull else fallback)
    return np.log(stages).ravel()


def _differences(
    lives: Lives, owner: Ints, fleets: int, log_parameters: Array
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Return each fleet's life factor, and its share of the failures that the common distributions expect."""
    shapes, means = np.exp(log_parameters).reshape(-1, 2).T
    each = Weibull(shapes[lives.stage], Weibull.with_mean(shapes, means).scale[lives.stage])
    worn = lives.weight * (each.cumulative_hazard(lives.life) - each.cumulative_hazard(lives.entry))
    failed = lives.weight * (lives.outcome == FAILED)
    observed, expected = np.bincount(owner, failed, fleets), np.bincount(owner, worn, fleets)
    shares = expected / expected.sum()
    factors = life_factors(observed.astype(float), shares * observed.sum(), failed @ each.shape / failed.sum())
    return tuple(factors.tolist()), tuple(shares.tolist())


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


def _fit_fleets(
    histories: Histories, lives: Lives, fleet: Ints, units: tuple[float, ...], mcem: McemFit | None
) -> tuple[FleetFit | None, ...]:
    """Fit the own lives of each machine model that has had a replacement."""
    owner, replaced = fleet[lives.socket], set(fleet[histories.socket].tolist())
    inflation = mcem.inflation.reshape(-1, 2) if mcem else None
    return tuple(
        _fit_fleet(lives, owner == i, unit, histories.shares, inflation) if i in replaced else None
        for i, unit in enumerate(units)
    )


def _fit_ample_stages(
    by_stage: list[LifeData], fleets: tuple[FleetFit | None, ...], by_lifelines: bool
) -> tuple[DistributionFits | None, ...]:
    """Fit each stage whose failures are ample, unless the only model's own fit is of the same lives."""
    done: dict[int, DistributionFits] = {}
    if len(fleets) == 1 and (own := fleets[0]):
        done[FIRST] = own.first.fits
        if len(by_stage) == 2:  # with one kind of replacement, its lives are all the later lives
            done[FIRST + 1] = own.later.fits
    return tuple(
        (done.get(stage) or fit_distributions(data, by_lifelines=by_lifelines))
        if data.failures >= AMPLE_FAILURES
        else None
        for stage, data in enumerate(by_stage)
    )


def _fit_fleet(lives: Lives, rows: Flags, unit: float, shares: tuple[float, ...], inflation: Array | None) -> FleetFit:
    first, later = (lives.data(rows & stage) for stage in (lives.stage == FIRST, lives.stage != FIRST))
    failures = np.bincount(lives.stage, lives.weight * (rows & (lives.outcome == FAILED)), 1 + len(shares))
    return FleetFit(
        _fit_stage(first, unit, None if inflation is None else inflation[FIRST]),
        _fit_stage(later, unit, None if inflation is None else shares @ inflation[1:]),
        tuple(failures.tolist()),
    )


def _fit_stage(data: LifeData, unit: float, inflation: Array | None) -> StageFit:
    """Fit every candidate. Drawn lives know less than real ones, so their limits are widened by ``inflation``."""
    data = replace(data, life=data.life / unit, entry=data.entry / unit).merged()
    fits = fit_distributions(data, by_lifelines=data.failures >= AMPLE_FAILURES and inflation is None)
    if inflation is not None:
        fits = fits.widened(*inflation.tolist())
    if not data.failures:
        return StageFit(fits, {}, ((0.0, 1.0, 1.0, 1.0), (data.life[-1], 1.0, 1.0, 1.0)) if len(data.life) else ())
    curve = kaplan_meier(data)
    points = np.column_stack([curve.age, curve.survival, curve.low, curve.high])
    if len(points) > _CURVE_POINTS:
        points = points[np.linspace(0, len(points) - 1, _CURVE_POINTS).round().astype(int)]
    goodness = {name: goodness_of_fit(data, fit.distribution) for name, fit in fits.by_name.items() if fit}
    return StageFit(fits, goodness, tuple(map(tuple, points.tolist())))
