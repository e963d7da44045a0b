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
    live = [(events, _rows_to_check(records, events)) for events in metered]
    machine_code = records.names.machine_code
    drawn = np.zeros(len(machine_code), bool)
    for events, rows in live:
        drawn[_draw_machines(records, events, rows[judged[events.version[rows]]])] = True
    values = pd.concat(
        _some_values(records, events, rows[drawn[machine_code[events.machine_name[rows]]]], judged)
        for events, rows in live
    )
    values = values[(values["meter"] > 0) & (values["unit"] != "days")]
    values = values.sort_values(["machine", "day", "meter"]).drop_duplicates(["machine", "day", "meter", "version"])
    return values.assign(limit=values["unit"].map(_MOST_A_DAY).astype(float)).reset_index(drop=True)


def _rows_to_check(records: Resolution, events: Events) -> Array:
    rows = np.flatnonzero(events.having(Verdict.ACCEPTED, Verdict.NO_MACHINE, Verdict.NO_PART))
    if events is records.readings and records.decisions.use_per_period:
        return np.asarray(rows[~records.is_in(events, rows, "per_period")])
    return rows


def _draw_machines(records: Resolution, events: Events, rows: Array) -> Array:
    """Return the codes of some machines of each file. The lot is a hash of the name, so every run draws the same."""
    version, name = np.divmod(pd.unique(events.version[rows].astype(int) << 32 | events.machine_name[rows]), 1 << 32)
    lot = column_hash(pd.Series(records.names.machine_key[name]))
    machines = pd.DataFrame({"version": version, "code": records.names.machine_code[name], "lot": lot})
    return np.asarray(machines.sort_values("lot").groupby("version").head(_MACHINES)["code"])


def _some_values(records: Resolution, events: Events, rows: Array, judged: Array) -> pd.DataFrame:
    """Return evenly spaced values of each machine, its last among them: from each new file, and from all the known."""
    values = pd.DataFrame({"row": rows, "machine": records.names.machine_code[events.machine_name[rows]]})
    values = values.assign(day=events.day[rows], version=events.version[rows], kind=events.kind).sort_values("day")
    series = values.groupby([values["machine"], values["version"].where(judged[values["version"]], -1)])
    every = np.ceil(series["row"].transform("size") / _VALUES)
    values = values[series.cumcount(ascending=False) % every == 0].sort_values("row")

    rows = values["row"].to_numpy()
    number, machines = events.machine[rows], records.machines
    unit = np.where(number >= 0, _units_or_assumed(records)[number], events.unit[rows])
    commissioned = np.where(machines["placeholder"], np.nan, days_of(machines["commissioned_on"]))
    return values.assign(
        # Until the register says which is the machine's, each of its meters is a series of its own.
        machine=values["machine"].astype(int) * len(UNITS) + unit,
        meter=records.meters(events, rows),
        unit=np.array(UNITS)[unit],
        start=np.append(commissioned, np.nan)[number],
    )


def _units_or_assumed(records: Resolution) -> Array:
    """Return ``machine_unit``, with the least strict unit of the machine's model, or else hours, where it has none."""
    given = pd.Series(records.machine_unit[:-1]).where(records.machine_unit[:-1] > 0)
    of_model = given.groupby(records.machines["model_key"].to_numpy()).transform("max")
    return np.append(given.fillna(of_model).fillna(UNITS.index("h")), 0).astype(int)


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
        sure = of_readings or _rank_correlation(own) < _NO_TREND
        return _finding(records, Kind.FALLING_METERS, falls, sure, share=len(falls) / count)
    if len(known) and (finding := _against_known(records, own, known)):
        return finding
    if 2 * high > len(steps):
        return _finding(records, Kind.FAST_METERS, fast, False, share=len(fast) / len(steps))
    odd = _odd_values(_steps(pd.concat([own, known]).sort_index()).loc[own.index] if len(known) else steps, of_readings)
    if len(odd) >= max(_ODD_VALUES, _ODD_SHARE * len(own)):
        return _finding(records, Kind.FLAGGED_METERS, odd, False, share=len(odd) / len(own))
    return None


def _rank_correlation(values: pd.DataFrame) -> float:
    """Return how well the meter follows the date within each machine: 1 if it always rises."""
    ranks = values.groupby("machine")[["day", "meter"]].rank()
    ranks -= ranks.groupby(values["machine"]).transform("mean")
    return float((ranks["day"] @ ranks["meter"]) / (ranks["day"] @ ranks["day"]))


def _odd_values(steps: pd.DataFrame, of_readings: bool) -> pd.DataFrame:
    """One typing error spoils two steps, so of several odd steps in a row only the first counts."""
    is_odd = steps["falls"] | (steps["fast"] & of_readings)
    return steps[steps["too_high"] | (is_odd & ~is_odd.shift(fill_value=False))]


def _mostly(odd: int, among: int) -> bool:
    return (odd >= 2 and 2 * odd > among) or odd >= max(_SURE_VALUES, _SURE_SHARE * among)


def _against_known(records: Resolution, own: pd.DataFrame, known: pd.DataFrame) -> Finding | None:
    """Find a file in which most machines are far from what their known values lead one to expect.

    If all are off by about one factor, such as 1.6, it is another unit, or else the meters are new. If the factors
    differ, the column is no meter.
    """
    values = _compared(own, known)
    ratio = (values["meter"] / values["old"]).to_numpy(float)
    differs = ((values["meter"] - values["old"]).abs() > _TRIFLE) & (abs(np.log(ratio)) > np.log(_OFF))
    off = differs & ~values["possible"]
    if off.sum() < 2 or off.mean() < _MOST:
        return None
    middle = float(np.median(ratio))
    steady, far = off & (abs(ratio / middle - 1) <= _STEADY), off & ((ratio > _FAR) | (ratio < 1))
    example = int((steady if steady.any() else off).argmax())
    odd = values.iloc[np.roll(np.arange(len(values)), -example)]  # A finding quotes its first row.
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
