"""Why a forecast is far from last year's use. Only a cause that pushes the same way as the forecast is named."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.signals import SignalKind
from estimators.recurrent.histories import Flags, Ints
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of

_FAR_SHARE, _FAR_ERRORS = 0.25, 2.0
"""A forecast is far from last year's use if it differs by a quarter, and by twice what chance alone would give."""


class Cause(StrEnum):
    """The values of ``current_network_demand.change_cause``."""

    AGEING = auto()
    FLEET_SIZE = auto()
    USE = auto()
    LATE_RECORDS = auto()
    SERVICES = auto()
    SIGNAL = auto()
    CHANCE = auto()


# What is said when the forecast is below last year's use, and when it is above.
_WORDS = {
    Cause.AGEING: (
        "fewer of the parts in service are at an age at which they fail",
        "more of the parts in service are reaching an age at which they fail",
    ),
    Cause.FLEET_SIZE: ("fewer machines will be in service", "more machines will be in service"),
    Cause.USE: ("the machines are expected to work less", "the machines are expected to work more"),
    Cause.LATE_RECORDS: (
        "many of last year's repairs say nothing of the rate, such as those outside the time on record",
        "last year's records are incomplete",
    ),
    Cause.SERVICES: ("fewer planned services fall due", "more planned services fall due"),
    Cause.SIGNAL: ("of a signal", "of a signal"),
    Cause.CHANCE: ("last year was unusually high for this part", "last year was unusually low for this part"),
}


@dataclass(frozen=True)
class Change:
    """Each part's forecast (NaN if it has none), last year's use, and the pieces that come together."""

    expected: Array
    last_year: Ints
    batch_size: Array

    @property
    def is_rise(self) -> Flags:
        return self.expected > self.last_year

    @property
    def is_far(self) -> Flags:
        gap = np.abs(self.expected - self.last_year)
        by_chance = np.sqrt(self.batch_size * (self.expected + self.last_year) / 2)
        return np.asarray((gap > _FAR_SHARE * self.last_year) & (gap > 1 + _FAR_ERRORS * by_chance))


def factor(pieces: np.ndarray, other: np.ndarray) -> Array:
    """Return the ratio of two numbers of pieces. Half a piece is added to each, since either may be 0."""
    return np.asarray((pieces + 0.5) / (other + 0.5))


def fleet_factors(fleet: Fleet) -> dict[Cause, Array]:
    """Return by cause and model the factors from last year's demand to next year's that all its parts share."""
    machines, as_of = fleet.machines, int(day_of([fleet.as_of])[0])
    model, began = fleet.models.index.get_indexer(machines["model"]), as_of - round(YEAR)

    def by_model(values: np.ndarray) -> Array:
        return sums(model, values, len(fleet.models))

    def years_between(first: pd.Series, last: Ints) -> Array:
        return by_model(np.maximum(last - np.maximum(day_of(first), began), 0)) / YEAR

    until, has_left = day_of(machines["observed_until"]), machines["present"].to_numpy() < 0.5
    served = years_between(
        machines["commissioned_on"], np.where(has_left, until, day_of(machines["retired_on"], as_of))
    )
    on_record = years_between(fleet.opened, until)
    use = by_model(np.diff(fleet.use_on_record(np.array([began, as_of])))[:, 0])
    ahead = list(fleet.ahead.machines.values())
    years_ahead = np.array([each.machine_years for each in ahead])
    use_ahead = np.array([each.count @ (np.diff(each.use) * each.present).sum(axis=1) for each in ahead])
    factors = {
        Cause.FLEET_SIZE: ratio(years_ahead, served, np.inf),
        Cause.LATE_RECORDS: np.maximum(ratio(served, on_record, np.where(served > 0, np.inf, 1)), 1),
        Cause.USE: ratio(use_ahead * on_record, years_ahead * use, 1),
    }
    return {cause: values.clip(1e-6, 1e6) for cause, values in factors.items()}


def signalled(signals: pd.DataFrame, change: Change, part_nos: pd.Index, year_began: int) -> Flags:
    """Mark the parts with a signal that explains the direction of their change.

    A rate that rose explains only a rise, and a campaign only a fall, if it lay in the last 12 months. A cohort acts
    through the ages of the parts in service, so it counts as ageing.
    """
    part = part_nos.get_indexer(signals["part_no"])
    is_rise = change.is_rise[part]
    same_way = (signals["kind"] == SignalKind.RATE_CHANGE) & ((signals["ratio"] > 1) == is_rise)
    not_repeated = (signals["kind"] == SignalKind.CAMPAIGN) & ~is_rise & (day_of(signals["period_to"]) >= year_began)
    return np.isin(np.arange(len(part_nos)), part[(same_way | not_repeated).to_numpy(bool)])


def explain(
    change: Change, factors: Mapping[Cause, Array], has_signal: Flags
) -> tuple[list[str | None], list[str | None]]:
    """Return for each part that is far from last year's use the largest cause, and a sentence on it.

    What ``factors`` leave unexplained goes to the part's signal, or else to chance. The logarithms of all causes then
    add up to that of the change, so the largest has its direction.
    """
    effects = {cause: np.log(values) for cause, values in factors.items()}
    rest = np.log(factor(change.expected, change.last_year)) - sum(effects.values())
    effects |= {Cause.SIGNAL: rest * has_signal, Cause.CHANCE: rest * ~has_signal}
    is_rise = change.is_rise
    largest = (np.array(list(effects.values())) * np.where(is_rise, 1, -1)).argmax(axis=0)
    causes: list[str | None] = [None] * len(rest)
    said = list(causes)
    for part in np.flatnonzero(change.is_far):
        cause, higher = list(effects)[largest[part]], bool(is_rise[part])
        causes[part] = cause.value
        said[part] = (
            f"The network's forecast of {change.expected[part]:,.0f} is {'above' if higher else 'below'} the "
            f"{change.last_year[part]:,} used in the last 12 months, mainly because {_WORDS[cause][higher]}."
        )
    return causes, said
