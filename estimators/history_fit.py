"""Fitting one part's replacement histories, whatever the log leaves out."""

from dataclasses import replace

import numpy as np

from estimators.evidence import Evidence, ExactEvidence
from estimators.fitting import fit_laws
from estimators.goodness import goodness_of_fit, kaplan_meier
from estimators.histories import Histories, PartLaws
from estimators.latent_fit import fit_latent, preventive_law, rough_preventive_law
from estimators.laws import Array, Weibull
from estimators.life_data import LifeData
from estimators.lives import FIRST, Lives, draw_lives
from estimators.own_fit import OwnFit, StageFit
from estimators.pooling import MOST_SHAPE, MOST_SHAPE_IF_TIED, pool
from estimators.priors import Catalogue
from estimators.weibull_solver import solve_weibull

_DRAWS = 8
_CURVE_POINTS = 40


def fit_histories(histories: Histories, rng: np.random.Generator) -> OwnFit:
    """Fit first and later lives, and keep the likelihood for pooling."""
    stages = range(1 + len(histories.shares))
    failures = int(histories.failed.sum())
    longest = float(histories.end.max(initial=0)) or 1.0
    rough_life = min(histories.exposure / (failures + 1), 4 * longest) or longest
    prior = Catalogue().prior(rough_life)
    start = np.tile(np.log([1.5, rough_life]), len(stages))

    latent = fit_latent(histories, prior, start, _DRAWS, rng) if failures and not histories.complete else None
    lives, preventive = (latent.lives, latent.preventive) if latent else _plain_lives(histories, start, rng)
    by_stage = [lives.data(lives.stage == stage) for stage in stages]
    solved = [solve_weibull(data) for data in by_stage]
    tied = [law is None and data.failures > 1.5 for law, data in zip(solved, by_stage, strict=True)]
    most_shapes = np.where(tied, MOST_SHAPE_IF_TIED, MOST_SHAPE)
    evidence: Evidence = latent.evidence if latent else ExactEvidence.of(by_stage)
    if latent:
        start = np.array(latent.evidence.centre)
    else:
        for stage, law in enumerate(solved):
            if law and by_stage[stage].failures >= 5:
                start[2 * stage : 2 * stage + 2] = np.log([law.shape, law.mean])

    alone = pool(evidence, prior, start, most_shapes)
    return OwnFit(
        first=_fit_stage(by_stage[FIRST]),
        later=_fit_stage(lives.data(lives.stage != FIRST)),
        evidence=evidence,
        start=tuple(alone.mode.tolist()),
        most_shapes=tuple(most_shapes.tolist()),
        failures=tuple(data.failures for data in by_stage),
        rough_life=rough_life,
        traits=alone.traits(histories.shares) if failures else None,
        preventive=preventive,
        settled=latent.settled if latent else True,
    )


def _plain_lives(histories: Histories, logs: Array, rng: np.random.Generator) -> tuple[Lives, Weibull | None]:
    """Return the lives of a complete log, or of one without failures.

    Without a failure, a part of unknown age is credited only with the use that it was seen to survive.
    """
    shift = histories.start
    seen = replace(histories, start=0 * shift, end=histories.end - shift, age=histories.age - shift[histories.channel])
    preventive = rough_preventive_law(seen)
    never_failing = logs + np.tile([0, 10], len(logs) // 2)
    for _ in range(4 if seen.ambiguous.any() else 1):
        lives = draw_lives(seen, PartLaws.from_logs(never_failing, seen.shares, preventive), _DRAWS, rng)
        preventive = preventive_law(lives, preventive)
    return lives, preventive


def _fit_stage(data: LifeData) -> StageFit:
    laws = fit_laws(data)
    fitted = {"weibull": laws.weibull, "normal": laws.normal}
    curve = kaplan_meier(data)
    shown = np.unique(np.linspace(0, len(curve.age) - 1, _CURVE_POINTS).round().astype(int))
    points = np.column_stack([curve.age, curve.survival, curve.low, curve.high])[shown]
    goodness = {name: goodness_of_fit(data, fit.law) for name, fit in fitted.items() if fit}
    return StageFit(laws, goodness, tuple(map(tuple, points.tolist())) if len(data.life) else ())
