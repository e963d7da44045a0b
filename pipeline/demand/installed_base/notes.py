"""What a demand row says of itself: its warnings, its signals, and why it is far from last year's use."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from estimators.arrays import ratio, sums
from estimators.distributions import Array
from estimators.forecast.signals import Signal, SignalKind
from estimators.recurrent.histories import Flags, Ints
from pipeline.common.part_warnings import PartWarning
from pipeline.common.text import counted, sentences
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.fleet import Fleet
from pipeline.fleet.days import YEAR, day_of
from pipeline.reliability.context import Row

_FAR_SHARE, _FAR_ERRORS = 0.25, 2.0
"""A forecast is far from last year's use if it differs by a quarter, and by twice what chance alone would give."""
_MANY_LEFT = 0.02
"""The publication mentions machines that have left once they are this share of the register."""
_DAY = pd.Timedelta(days=1)


class Cause(StrEnum):
    """The values of ``current_network_demand.change_cause``."""

    AGEING = auto()
    FLEET_SIZE = auto()
    USE = auto()
    LATE_RECORDS = auto()
    SIGNAL = auto()
    CHANCE = auto()


# What is said when the forecast is below last year's use, and when it is above.
_CAUSES = {
    Cause.AGEING: (
        "fewer of the parts in service are at an age at which they fail",
        "more of the parts in service are reaching an age at which they fail",
    ),
    Cause.FLEET_SIZE: ("fewer machines will be in service", "more machines will be in service"),
    Cause.USE: ("the machines are expected to work less", "the machines are expected to work more"),
    Cause.LATE_RECORDS: ("last year's records are incomplete", "last year's records are incomplete"),
    Cause.SIGNAL: ("of a signal", "of a signal"),
    Cause.CHANCE: ("last year was unusually high for this part", "last year was unusually low for this part"),
}


def fleet_ratios(fleet: Fleet) -> pd.DataFrame:
    """Return by model the factors from last year's demand to next year's that all its parts share, by cause."""
    machines, as_of, models = fleet.machines, int(day_of([fleet.as_of])[0]), len(fleet.models)
    model, began = fleet.models.index.get_indexer(machines["model"]), as_of - round(YEAR)
    until, left = day_of(machines["observed_until"]), machines["present"].to_numpy() < 0.5
    ended = np.where(left, until, day_of(machines["retired_on"], as_of))
    served, on_record = (
        sums(model, np.maximum(last - np.maximum(day_of(first), began), 0), models) / YEAR
        for first, last in ((machines["commissioned_on"], ended), (fleet.opened, until))
    )
    used = sums(model, np.diff(fleet.use_on_record(np.array([began, as_of])))[:, 0], models)
    ahead = list(fleet.ahead.machines.values())
    years = np.array([each.machine_years for each in ahead])
    use = np.array([each.count @ (np.diff(each.use) * each.present).sum(axis=1) for each in ahead])
    factors = {
        Cause.FLEET_SIZE: ratio(years, served, 1e6),
        Cause.LATE_RECORDS: ratio(served, on_record, np.where(served > 0, 1e6, 1)),
        Cause.USE: ratio(use * on_record, years * used, 1),
    }
    return pd.DataFrame(factors).clip(1e-6, 1e6)


def explain_change(
    expected: Array, last_year: Ints, batch: Array, ratios: Mapping[Cause, Array], level_change: Array, signalled: Flags
) -> tuple[list[str | None], list[str | None]]:
    """Return for each part the largest factor between last year's use and the forecast, and a sentence on it.

    Ageing is what the other factors leave. A thin part, whose ``level_change`` is NaN, shows none: its rest is chance.
    """
    expected = np.where(np.isnan(expected), last_year, expected)
    gap = np.abs(expected - last_year)
    far = (gap > _FAR_SHARE * last_year) & (gap > 1 + _FAR_ERRORS * np.sqrt(batch * (expected + last_year) / 2))
    factors = {cause: np.log(values) for cause, values in ratios.items()}
    change = np.log((expected + 0.5) / (last_year + 0.5))
    rest = change - sum(factors.values())
    level = np.where(np.isnan(level_change), rest, np.log(np.maximum(level_change, 1e-6)))
    factors |= {Cause.SIGNAL: level * signalled, Cause.CHANCE: level * ~signalled, Cause.AGEING: rest - level}
    main = (np.array(list(factors.values())) * np.sign(change)).argmax(axis=0)
    causes: list[str | None] = [None] * len(far)
    said = list(causes)
    for part in np.flatnonzero(far):
        cause, higher = list(factors)[main[part]], bool(change[part] > 0)
        causes[part] = cause.value
        said[part] = (
            f"The network's forecast of {expected[part]:,.0f} is {'above' if higher else 'below'} the "
            f"{last_year[part]:,} used in the last 12 months, mainly because {_CAUSES[cause][higher]}."
        )
    return causes, said


def signal_row(signal: Signal, context: ForecastContext) -> Row:
    as_of, periods = context.months[0] - _DAY, context.periods
    often = (
        f"{signal.ratio:,.{int(signal.ratio < 10)}f} times as often as"
        if signal.ratio > 1
        else f"{min(1 - signal.ratio, 0.99):.0%} less often than"
    )
    if signal.kind is SignalKind.COHORT:
        year = context.cohort_year(signal.place)
        first, last = pd.Timestamp(date(year, 1, 1)), min(pd.Timestamp(date(year, 12, 31)), as_of)
        note = f"Parts fitted in {year} fail {often} others of the same age."
    elif signal.kind is SignalKind.RATE_CHANGE:
        first, last = periods[signal.place], as_of
        note = f"Since {first:%B %Y} the part has failed {often} before, at the same age."
    else:
        first, last = periods[signal.place], periods[signal.last + 1] - _DAY
        note = (
            f"From {first:%Y-%m-%d} to {last:%Y-%m-%d} the part was replaced {often} usual. The forecast takes that "
            "for a one-off, such as a recall."
        )
    figures = {"ratio": signal.ratio, "ratio_low": signal.low, "ratio_high": signal.high}
    return {"kind": signal.kind.value, "period_from": first, "period_to": last, **figures, "note": note}


def caveat(basis: str | None, lacking: Sequence[str], models: int) -> str | None:
    """Return what also the part's stock rows say. ``lacking`` names those of its models that have no forecast."""
    return sentences(
        "The demand is the experts' estimate." if basis == "expert" else None,
        f"There is no forecast for {', '.join(lacking)}: see the norm's note." if 0 < len(lacking) < models else None,
    )


def bound_notes(bound: Array, known: Flags, idle: Flags) -> list[str | None]:
    def note(limit: float, forecast: bool, unused: bool) -> str | None:
        if unused:
            return "No machine in service uses this part."
        if np.isnan(limit):
            return (
                None
                if forecast
                else "There is no forecast, as no use is on record or the figures could not be computed."
            )
        if forecast:
            return "Never used so far: the forecast is what the catalogue's other rare parts lead one to expect."
        return (
            "There is no forecast, as too little use is on record. "
            f"It shows only that fewer than {np.ceil(limit):,.0f} a year are needed."
        )

    return list(map(note, bound, known, idle))


def part_warnings(by_model: Sequence[tuple[str, Sequence[PartWarning]]], main: str) -> str | None:
    """Return all warnings of the model with the most demand, and the serious ones of the others."""
    said = []
    for model, warnings in by_model:
        if text := sentences(*(each.note for each in warnings if model == main or each.kind.is_serious)):
            said.append(f"{model}: {text}" if len(by_model) > 1 else text)
    return sentences(*said)


def fleet_notes(changes: pd.DataFrame, network: pd.DataFrame) -> Iterator[str]:
    """Say what the whole forecast assumes of the fleet, from the tables ``fleet_changes`` and ``network_demand``."""
    total = changes.sum(numeric_only=True)
    if unknown := int(network["expected"].isna().sum()):
        yield f"There is no forecast for {unknown:,} of {counted(len(network), 'part')}: that demand is unknown, not 0."
    if total["planned_deliveries"]:
        share = network["from_new_machines"].sum() / max(network["expected"].sum(), 1e-9)
        machines = counted(round(total["planned_deliveries"]), "machine")
        yield f"The forecast includes {machines} yet to be delivered, with {share:.1%} of the demand."
    else:
        yield "No deliveries are planned, so the forecast covers today's machines only. A plans table can add them."
    if total["likely_left"] >= max(_MANY_LEFT * total["machines"], 1):
        yield (
            f"About {total['likely_left']:,.0f} of the {total['machines']:,.0f} registered machines have probably "
            "stopped coming to their dealer: their readings and repairs have ended. No demand is expected from them."
        )
