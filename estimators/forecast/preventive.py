"""How soon planned changes take parts out, so that the forecast of failures does not let those parts grow old."""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.recurrent.lives import FIRST, Lives
from estimators.recurrent.unknown_age import PREVENTED
from estimators.validation import LifeData

_BORROWED_LIVES = 2
"""At each age, a stage's share of parts changed leans on both stages' with the weight of this many lives."""


@dataclass(frozen=True)
class PreventiveHazard:
    """The cumulative hazard of a preventive change by the part's age, for originals and for replacements.

    It is the Kaplan-Meier estimate with the roles swapped. A stage with few lives at an age follows the other. Beyond
    the longest life the mean rate holds.
    """

    ages: Array
    first: Array
    later: Array
    longest: float
    mean_rate: float

    @classmethod
    def of(cls, lives: Lives) -> "PreventiveHazard | None":
        ages = np.unique(lives.life[(lives.outcome == PREVENTED) & (lives.life > lives.entry)])
        if not len(ages):
            return None
        stages = [lives.data(rows, PREVENTED) for rows in (lives.stage == FIRST, lives.stage != FIRST)]
        changed, at_risk = np.stack([_risk_set(data, ages) for data in stages], axis=1)
        together = changed.sum(axis=0) / (at_risk.sum(axis=0) + 1e-3)
        share = (changed + _BORROWED_LIVES * together) / (at_risk + _BORROWED_LIVES)
        first, later = np.cumsum(np.pad(-np.log1p(-share), ((0, 0), (1, 0))), axis=1)
        exposure = lives.weight @ (lives.life - lives.entry)
        return cls(ages, first, later, float(lives.life.max()), float(changed.sum() / exposure))

    def cumulative(self, age: Array, original: bool) -> Array:
        steps = (self.first if original else self.later)[np.searchsorted(self.ages, age, side="right")]
        return np.asarray(steps + self.mean_rate * np.maximum(age - self.longest, 0))


def _risk_set(data: LifeData, ages: Array) -> Array:
    """Return the changes at each age and the lives at risk just before it."""

    def reaching(values: Array) -> Array:
        last = np.bincount(np.searchsorted(ages, values, side="right"), data.count, len(ages) + 1)
        return np.cumsum(last[::-1], dtype=float)[::-1][1:]

    changed = np.bincount(np.searchsorted(ages, data.life[data.failed]), data.count[data.failed], len(ages))
    return np.array([changed, np.maximum(reaching(data.life) - reaching(data.entry), changed)])
