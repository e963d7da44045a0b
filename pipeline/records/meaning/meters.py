"""Columns that are not the machine's cumulative meter, or not in its unit.

Single typing errors are left to the cleaning of meters before each publication. Here whole files are judged, by a
sample of their machines.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.records.arrays import Array, days_of, iso
from pipeline.records.findings import Finding, Kind
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.meters import KM_PER_MILE
from pipeline.records.store.blocks import UNITS
from pipeline.records.store.row_hashes import column_hash

_MACHINES, _VALUES = 200, 50
"""The sample: machines of each file, and values of each. It knows a share to a few percent at a fixed cost."""
_MOST_A_DAY = {"h": 24, "km": 3000, "mi": 1900}
"""A day has no more hours, and a lorry with two drivers covers no more distance."""
_OLDEST = 60 * 365
"""The age in days assumed for a machine that is not registered."""
_SLIP = 0.12
"""The share by which a repair's meter may lie below an earlier one, as its date and meter often disagree a little."""
_SURE_SHARE, _SURE_VALUES = 0.3, 5
"""Use per period falls in half its steps, and a true meter only at a typing error or a new meter."""
_NO_TREND = 0.3
"""A rank correlation of meter and date below which repairs' meters are not merely noisy, but count something else."""
_ODD_SHARE, _ODD_VALUES = 0.05, 3
"""From this share and number on, odd values are worth a word with the dealer."""
_OFF, _FAR = 1.4, 3
"""Ratios to the expected value that honest use seldom gives, and never gives for most machines at once."""
_TRIFLE = 48
"""A difference of two days' hours says nothing, whatever its ratio."""
_STEADY, _MOST, _SURE_MACHINES = 0.2, 0.75, 3
"""Ratios are steady if three quarters lie within 20% of their median. Fewer than three may be new meters."""
_YEAR = 365
_OTHER_UNITS = np.array([1 / KM_PER_MILE, 1 / 10, 1 / 24, 1 / 60, 1 / 100, 1 / 1000])
"""The ratios that miles, a lost digit, days and the like give."""
_MOST_NEW_METERS = 20
"""More meters than this are not replaced at one time."""


def check_meters(records: Resolution, judged: Array) -> Iterator[Finding]:
    """Check the meter values that came first with the file versions that ``judged`` marks."""
    both = (records.readings, records.repairs)
    metered = [each for each in both if "meter" not in each.blocks.unused and len(each.contents.versions)]
    if not any(judged[events.contents.versions].any() for events in metered):
        return
    values = _sample(records, metered, judged)
    new = values[judged[values["version"]]]
    places = values.groupby("machine").indices
    # Of two new files, the one that begins earlier is the known history, in whichever order they came.
    starts = new.groupby(["version", "kind"], as_index=False)["day"].min()
    starts = starts.assign(file=records.versions.table["file"].to_numpy()[starts["version"]])
    known = ~judged[values["version"]]
    groups = values.groupby(["version", "kind"]).indices
    for version, kind in starts.sort_values(["day", "kind", "file"])[["version", "kind"]].itertuples(index=False):
        own = values.iloc[groups[version, kind]]
        near = np.concatenate([places[machine] for machine in own["machine"].unique()])
        if finding := _judge(records, own, values.iloc[np.sort(near[known[near]])]):
            yield finding
        known[groups[version, kind]] = not (finding and finding.sure)


def _sample(records: Resolution, metered: list[Events], judged: Array) -> pd.DataFrame:
    """Return positive meter values by ``machine`` and ``day``, with the most use a day that their unit allows."""
    names, live = records.names, {}
    for events in metered:
        rows = np.flatnonzero(events.having(Verdict.ACCEPTED, Verdict.NO_MACHINE, Verdict.NO_PART))
        if events is records.readings and records.decisions.use_per_period:
            rows = rows[~records.is_in(events, rows, "per_period")]
        live[events.kind] = rows
    chosen = np.zeros(len(names.machine_code), bool)
    for events in metered:
        rows = live[events.kind][judged[events.version[live[events.kind]]]]
        version, name = np.divmod(
            pd.unique(events.version[rows].astype(int) << 32 | events.machine_name[rows]), 1 << 32
        )
        drawn = pd.DataFrame({"version": version, "name": name, "lot": column_hash(pd.Series(names.machine_key[name]))})
        chosen[names.machine_code[drawn.sort_values("lot").groupby("version").head(_MACHINES)["name"]]] = True
    commissioned = days_of(records.machines["commissioned_on"]).astype(float)
    commissioned = np.append(np.where(records.machines["placeholder"], np.nan, commissioned), np.nan)
    given = pd.Series(records.machine_unit[:-1]).where(records.machine_unit[:-1] > 0)
    of_model = given.groupby(records.machines["model_key"].to_numpy()).transform("max")  # the least strict
    units, frames = np.append(given.fillna(of_model).fillna(UNITS.index("h")), 0).astype(int), []
    for events in metered:
        rows = live[events.kind][chosen[names.machine_code[events.machine_name[live[events.kind]]]]]
        frame = pd.DataFrame({"row": rows, "machine": names.machine_code[events.machine_name[rows]]})
        frame = frame.assign(day=events.day[rows], version=events.version[rows], kind=events.kind).sort_values("day")
        series = frame.groupby([frame["machine"], frame["version"].where(judged[frame["version"]], -1)])
        frame = frame[series.cumcount(ascending=False) % -(-series["row"].transform("size") // _VALUES) == 0]
        frame = frame.sort_values("row")
        rows = frame["row"].to_numpy()
        number = events.machine[rows]
        unit = np.where(number >= 0, units[number], events.unit[rows])
        frame = frame.assign(meter=records.meters(events, rows), unit=np.array(UNITS)[unit], start=commissioned[number])
        # Until the register says which is the machine's, each of its meters is a series of its own.
        frames.append(frame.assign(machine=frame["machine"].astype(int) * len(UNITS) + unit))
    values = pd.concat(frames)
    values = values[(values["meter"] > 0) & (values["unit"] != "days")]
    values = values.sort_values(["machine", "day", "meter"]).drop_duplicates(["machine", "day", "meter", "version"])
    return values.assign(limit=values["unit"].map(_MOST_A_DAY).astype(float)).reset_index(drop=True)


def _steps(values: pd.DataFrame) -> pd.DataFrame:
    """Add the machine's value before as ``old``, and whether the step from it ``falls`` or is too ``fast``."""
    before = values.groupby("machine")[["meter", "day"]].shift()
    days, use = values["day"] - before["day"], values["meter"] - before["meter"]
    loose = (values["kind"] == "repairs") | (values["kind"].shift() == "repairs")
    slack = np.where(loose, _SLIP * before["meter"], 0)
    age = (values["day"] - values["start"]).fillna(_OLDEST).clip(lower=0)
    return values.assign(
        old=before["meter"],
        step=days > 0,
        falls=use < -slack,
        fast=use - slack > values["limit"] * (days + 1),
        too_high=values["meter"] > values["limit"] * (age + 1),
    )


def _judge(records: Resolution, own: pd.DataFrame, known: pd.DataFrame) -> Finding | None:
    """Return the gravest doubt about one file's values."""
    steps, of_readings = _steps(own), own["kind"].iloc[0] == "readings"
    count, falls = max(steps["step"].sum(), 1), steps[steps["falls"]]
    fast = steps[steps["too_high"] | (steps["fast"] & of_readings)]
    high, quick = steps["too_high"].sum(), (steps["fast"] & steps["step"] & of_readings).sum()
    if _mostly(high, len(steps)) or (quick >= 2 and 2 * quick > count):
        return _finding(records, Kind.FAST_METERS, fast, True, share=len(fast) / len(steps))
    if len(falls) >= _SURE_SHARE * count and len(falls) >= (2 if of_readings else _SURE_VALUES):
        ranks = own.groupby("machine")[["day", "meter"]].rank()
        ranks -= ranks.groupby(own["machine"]).transform("mean")
        trend = (ranks["day"] @ ranks["meter"]) / (ranks["day"] @ ranks["day"])
        return _finding(records, Kind.FALLING_METERS, falls, of_readings or trend < _NO_TREND, share=len(falls) / count)
    if len(known) and (finding := _against_known(records, own, known)):
        return finding
    if 2 * high > len(steps):
        return _finding(records, Kind.FAST_METERS, fast, False, share=len(fast) / len(steps))
    merged = _steps(pd.concat([own, known]).sort_index()).loc[own.index] if len(known) else steps
    is_odd = merged["falls"] | (merged["fast"] & of_readings)
    odd = merged[merged["too_high"] | (is_odd & ~is_odd.shift(fill_value=False))]  # One typo spoils two steps.
    if len(odd) >= max(_ODD_VALUES, _ODD_SHARE * len(own)):
        return _finding(records, Kind.FLAGGED_METERS, odd, False, share=len(odd) / len(own))
    return None


def _mostly(odd: int, among: int) -> bool:
    return (odd >= 2 and 2 * odd > among) or odd >= max(_SURE_VALUES, _SURE_SHARE * among)


def _against_known(records: Resolution, own: pd.DataFrame, known: pd.DataFrame) -> Finding | None:
    """Find a file in which most machines are far from what their known values lead one to expect."""
    values = _compared(own, known)
    ratio = (values["meter"] / values["old"]).to_numpy(float)
    off = (
        ~values["possible"] & ((values["meter"] - values["old"]).abs() > _TRIFLE) & (abs(np.log(ratio)) > np.log(_OFF))
    )
    if off.sum() < 2 or off.mean() < _MOST:
        return None
    middle = float(np.median(ratio))
    steady, far = off & (abs(ratio / middle - 1) <= _STEADY), off & ((ratio > _FAR) | (ratio < 1))
    odd = values.iloc[np.roll(np.arange(len(values)), -int((steady if steady.any() else off).argmax()))]
    may_be_new = bool(values["fits_new_meter"][off].all() and off.sum() <= _MOST_NEW_METERS)
    facts = {"other": records.versions.table["file"][odd["other"].iloc[0]], "may_be_new": may_be_new}
    if steady.mean() < _MOST:
        return _finding(records, Kind.METER_JUMP, odd, far.mean() >= _MOST and far.sum() >= _SURE_MACHINES, **facts)
    if may_be_new and (abs(np.log(middle / _OTHER_UNITS)) > _STEADY / 2).all():
        return _finding(records, Kind.NEW_METERS, odd, False, other=facts["other"])
    is_miles = abs(abs(np.log(middle)) - np.log(KM_PER_MILE)) < _STEADY / 2
    sure = (is_miles or far.mean() >= _MOST) and steady.sum() >= _SURE_MACHINES
    return _finding(records, Kind.METER_MULTIPLE, odd, sure, factor=middle, **facts)


def _compared(own: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """Return each machine's value that lies nearest to its known ones, which came with the ``other`` version.

    ``old``, ``possible`` and ``fits_new_meter`` are as ``_expected`` says.
    """
    compared, theirs = {}, known.groupby("machine").indices
    days, meters, versions = (known[name].to_numpy(float) for name in ("day", "meter", "version"))
    own_days, own_meters, starts = (own[name].to_numpy(float) for name in ("day", "meter", "start"))
    for machine, rows in own.groupby("machine").indices.items():
        if machine in theirs:
            day, meter = days[theirs[machine]], meters[theirs[machine]]
            apart = abs(own_days[rows, None] - day)
            at, nearest = np.unravel_index(apart.argmin(), apart.shape)
            row = rows[at]
            if found := _expected(day, meter, starts[row], own_days[row], own_meters[row], int(nearest)):
                compared[own.index[row]] = (versions[theirs[machine][nearest]], *found)
    types = {"other": int, "old": float, "possible": bool, "fits_new_meter": bool}
    return own.join(pd.DataFrame.from_dict(compared, "index", columns=list(types)).astype(types), how="inner")


def _expected(
    days: Array, meters: Array, start: float, day: float, meter: float, nearest: int
) -> tuple[float, bool, bool] | None:
    """Return the meter expected on a day, and whether the machine's busiest time so far could explain the value.

    The last answer is the same for a meter that was new after the nearest known value.
    There is no answer if over a third of the expected value would be a guess, or no whole season is known.
    """
    age, gap = days[nearest] - start, day - days[nearest]
    if np.isnan(start):
        age = np.ptp(days) * meters[nearest] / np.ptp(meters) if np.ptp(meters) else 0
    if not abs(gap) <= age / 2 or (age < _YEAR and abs(gap) > age / 10) or age <= 0:
        return None
    rate = meters[nearest] / age
    expected = np.interp(day, days, meters) if days[0] <= day <= days[-1] else meters[nearest] + rate * gap
    busiest = np.max(np.diff(meters) / np.maximum(np.diff(days), _YEAR / 12), initial=rate)
    most_use = _OFF * busiest * abs(gap)
    possible = most_use > 0 and 0 <= (meter - meters[nearest]) * np.sign(gap) <= most_use
    return float(expected), bool(possible), bool(gap > 0 and meter <= min(most_use, meters[nearest]))


def _finding(records: Resolution, kind: Kind, odd: pd.DataFrame, sure: bool, **facts: Any) -> Finding:
    row = odd.iloc[0]
    events = records.readings if row["kind"] == "readings" else records.repairs
    facts |= {"machine": records.names.spelling[events.machine_name[row["row"]]], "day": iso(row["day"])}
    facts |= {"new": row["meter"], "unit": row["unit"]} | row[["old", "limit"]].dropna().to_dict()
    load_id, place, line = records.where(events, row["row"])
    return Finding(kind, facts, load_id, bool(sure), place, line, len(odd))
