"""When parts are changed before they fail, as the log shows it."""

from dataclasses import dataclass

import numpy as np

from estimators.distributions import Array
from estimators.recurrent.histories import Flags, Ints
from estimators.recurrent.lives import FIRST, Lives
from estimators.recurrent.unknown_age import PREVENTED
from estimators.validation import LifeData

_BORROWED_LIVES = 2
"""At each age, a stage's share of parts changed leans on both stages' with the weight of this many lives."""
_LEAST_CAMPAIGN, _CAMPAIGN_RATIO = 10, 4
"""A campaign has at least 10 changes in a month, and four times those of a usual month or of that season before."""
_MONTH_DAYS = 365.25 / 12
_POLICY_CV = 0.05
"""Of next year's changes: workshops keep to a policy only roughly."""


@dataclass(frozen=True)
class PreventiveHazard:
    """The cumulative hazard of a preventive change by the part's age, for originals and for replacements.

    It is the Kaplan-Meier estimate with the roles swapped, so a fixed interval, a random one and a mix of both are
    all reproduced. A stage with few lives at an age follows the other. Beyond the longest life the mean rate holds.

    Attributes:
        share: The share of all replacements that were such changes.
        cv2: The relative variance of a year's changes, beyond chance. Changes made in bulk raise it.
    """

    ages: Array
    first: Array
    later: Array
    longest: float
    mean_rate: float
    share: float
    cv2: float

    @classmethod
    def of(cls, lives: Lives, day: Ints, share_of_all: float) -> "PreventiveHazard | None":
        """Estimate it from the lives. ``day`` is the date of each change."""
        ages = np.unique(lives.life[(lives.outcome == PREVENTED) & (lives.life > lives.entry)])
        if not len(ages):
            return None
        stages = [lives.data(rows, PREVENTED) for rows in (lives.stage == FIRST, lives.stage != FIRST)]
        changed, at_risk = np.stack([_risk_set(data, ages) for data in stages], axis=1)
        together = changed.sum(axis=0) / (at_risk.sum(axis=0) + 1e-3)
        share = (changed + _BORROWED_LIVES * together) / (at_risk + _BORROWED_LIVES)
        first, later = np.cumsum(np.pad(-np.log1p(-share), ((0, 0), (1, 0))), axis=1)
        changes = float(changed.sum())
        exposure = float(lives.weight @ (lives.life - lives.entry))
        by_day, years = np.unique(day, return_counts=True)[1], max(np.ptp(day) / 365.25, 1)
        bulk = max(by_day @ by_day / by_day.sum() - 1 - len(day) / (365.25 * years), 0)
        cv2 = (1 + bulk * (1 + years)) / len(day) + _POLICY_CV**2
        return cls(ages, first, later, float(lives.life.max()), changes / exposure, float(share_of_all), min(cv2, 1))

    def cumulative(self, age: Array, original: bool) -> Array:
        steps = (self.first if original else self.later)[np.searchsorted(self.ages, age, side="right")]
        return np.asarray(steps + self.mean_rate * np.maximum(age - self.longest, 0))


def campaign_changes(day: Ints, failed: Flags) -> Flags:
    """Mark the preventive changes of one-off campaigns, given every replacement's date.

    A month holds one if it stands far above the usual month of the years before and after it, and above the same
    season of every other year. So a yearly service is none, and nor is the start of a lasting policy.
    """
    month = ((day - day.min()) / _MONTH_DAYS).astype(np.intp)
    count = np.bincount(month, ~failed)
    found = np.zeros(len(count), dtype=bool)
    for each in np.flatnonzero(count >= _LEAST_CAMPAIGN):
        apart = np.arange(len(count)) - each
        season = count[(np.abs(apart) > 6) & ((apart + 1) % 12 <= 2)].max(initial=0)
        sides = (count[rows] for rows in ((apart < 0) & (apart >= -12), (apart > 0) & (apart <= 12)))
        usual = max((float(np.median(side)) for side in sides if len(side)), default=0)
        found[each] = count[each] > _CAMPAIGN_RATIO * max(season, usual, 1)
    return found[month] & ~failed


def _risk_set(data: LifeData, ages: Array) -> Array:
    """Return the changes at each age and the lives at risk just before it."""

    def reaching(values: Array) -> Array:
        last = np.bincount(np.searchsorted(ages, values, side="right"), data.count, len(ages) + 1)
        return np.cumsum(last[::-1], dtype=float)[::-1][1:]

    changed = np.bincount(np.searchsorted(ages, data.life[data.failed]), data.count[data.failed], len(ages))
    return np.array([changed, np.maximum(reaching(data.life) - reaching(data.entry), changed)])
