"""What a demand row says of itself, and what the publication says of the whole forecast."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.forecast.anchor import RECENT_YEARS
from estimators.forecast.exposure import Calendar
from estimators.forecast.signals import Signal, SignalKind
from estimators.recurrent.histories import Flags
from pipeline.common.part_warnings import PartWarning
from pipeline.common.text import counted, sentences
from pipeline.demand.installed_base.context import ForecastContext
from pipeline.reliability.context import Row

_MANY_LEFT = 0.02
"""The publication mentions machines that have left once they are this share of the register."""
_DAY = pd.Timedelta(days=1)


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


def trust_notes(network: pd.DataFrame, calendar: Calendar) -> Iterator[str]:
    """Say how far the age model is trusted, over all the demand of the table ``network_demand``."""
    weighed = network[network["model_trust"].notna() & (network["expected"] > 0)]
    if weighed.empty:
        return
    trust = np.average(weighed["model_trust"], weights=weighed["expected"])
    ground = (
        "by how well it predicted such changes in these records' own past"
        if calendar.years.sum() >= 1 + RECENT_YEARS - 1e-6
        else "as the records are too short to test it"
    )
    yield (
        f"The forecast starts from each part's recent rate. The change that the age model predicts counts for "
        f"{trust:.0%}, {ground}."
    )
