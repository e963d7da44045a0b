"""Where records end while the machine works on: with the warranty, if the log holds only claims."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from estimators.arrays import ratio, sums
from pipeline.common.text import code_key
from pipeline.records.arrays import Array
from pipeline.records.findings import Finding, Kind
from pipeline.records.status.on_record.log import RepairLog

EVERY_MACHINE = "*"
_MONTH = 365.25 / 12
_LEAST_STEPS, _STEPS_OF_USE = 3, 24
"""Ages are counted in months, and use in 24ths of the highest usual meter. No warranty is shorter than three."""
_LEAST_BEFORE, _LEAST_MISSED = 5, 20
"""Repairs: in the last sixth before the end, and lacking after it."""
_GOODWILL = 0.1
"""After the warranty, up to this share of the repairs may still be claimed."""
_STILL_FAILING = 1 / 3
"""Just before the end the rate is at least this share of the mean. Early failures fade, and do not stop at once."""
_LEAST_EARLY = 0.05
"""At least this share of the claims comes in the warranty's first half. A running-in service has none there."""
_FEWER_WHEN_OLD = 0.7
"""Meters are read only for a model whose oldest third of time has under this share of its mean rate."""
_MOST_METERS, _MOST_STEPS = 5000, 1200
_LEAST_WITNESSES = 8
"""So many machines must have had a repair shortly before the end, and then none. A few owners may just have left."""


def with_warranties(machines: pd.DataFrame, warranties: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """Apply the setting ``warranty`` as ``on_record_until`` and ``on_record_use``.

    Of a model's and a dealer's figure the lower holds. ``*`` is for machines that have neither.
    """
    limits = pd.DataFrame(dict(warranties), index=["months", "use"], dtype=float).T
    by_model, by_dealer, for_all = (
        limits.reindex(keys).to_numpy()
        for keys in (*(_keys(machines[name]) for name in ("model", "dealer")), [EVERY_MACHINE] * len(machines))
    )
    named = np.fmin(by_model, by_dealer)
    months, use = np.where(np.isnan(named).all(axis=1, keepdims=True), for_all, named).T
    until = machines["on_record_until"].astype("datetime64[ns]")
    for length in np.unique(months[~np.isnan(months)]):
        ends = machines["commissioned_on"][months == length] + pd.DateOffset(months=int(length))
        until = until.fillna(ends)
    return machines.assign(on_record_until=until, on_record_use=use)


def _keys(names: pd.Series) -> pd.Series:
    return names.astype(object).map({name: code_key(name) for name in names.unique()})


@dataclass(frozen=True)
class _Ages:
    """Some machines' records in steps of age or use: each one's ``start`` and ``end``, and each repair's ``step``.

    ``machine`` is a repair's place among them, and ``weight`` the repairs that it stands for.
    """

    start: Array
    end: Array
    machine: Array
    step: Array
    weight: float = 1

    @cached_property
    def count(self) -> Array:
        width = int(min(self.end.max(), _MOST_STEPS)) + 1
        return self.weight * np.bincount(np.minimum(self.step, width), minlength=width)[:width]

    @cached_property
    def exposure(self) -> Array:
        """The time that the machines spend on record in each step."""
        return np.maximum(self._lived(np.maximum(self.end, self.start)) - self._lived(self.start), 0)

    def _lived(self, age: Array) -> Array:
        width = len(self.count)
        whole, rest = np.divmod(np.minimum(age, width), 1)
        beyond = len(age) - np.cumsum(np.bincount(whole.astype(int), minlength=width + 1))
        return np.asarray(beyond + np.bincount(whole.astype(int), rest, width + 1))[:width]


@dataclass(frozen=True)
class _Stop:
    """The repairs stop after so many steps: ``seen`` come later, where the rate before would give ``expected``."""

    steps: int
    seen: float
    expected: float


def unstated_ends(log: RepairLog, judged: Array, units: Array, meters: Callable[[Array], Array]) -> Iterator[Finding]:
    """Find the models and dealers whose repairs stop at an age or at a meter value.

    Args:
        judged: The machines to look at.
        units: Each machine's meter unit, or None.
        meters: Reads the meter values of some of the log's repairs.
    """
    inside = judged[log.machine] & (log.day >= log.opened[log.machine]) & (log.day <= log.closed[log.machine])
    start, end = (_months(day - log.commissioned) for day in (log.opened, log.closed))
    month = _months(log.day - log.commissioned.astype(np.int32)[log.machine]).astype(np.int16)
    found = np.full(len(judged), np.inf)
    for names in (log.model, log.dealer, np.full(len(judged), EVERY_MACHINE)):
        for name, own, rows in _groups(names, judged, np.where(inside, log.machine, -1)):
            ages = _Ages(start[own], end[own], (np.cumsum(own) - 1)[log.machine[rows]], month[rows])
            if stop := _stop(ages):
                if stop.steps < (1 - _GOODWILL) * np.median(found[own]):  # Else an earlier finding covers it.
                    found[own] = np.minimum(found[own], stop.steps)
                    yield _finding(name, stop, f"{stop.steps} months of age", f"months = {stop.steps}")
            elif names is log.model and _fewer_when_old(ages):
                yield from _end_by_use(log, own, rows, units[own][0] or "h", meters)


def _months(days: Array) -> Array:
    """A claim on the warranty's last day belongs to its last month, however long the months were."""
    return np.maximum(days - 2, 0) / _MONTH


def _groups(names: Array, judged: Array, machine: Array) -> Iterator[tuple[str, Array, Array]]:
    """Yield each name that has repairs, its judged machines, and their rows. ``machine`` is −1 for a row to skip."""
    group, labels = pd.factorize(names, sort=True)
    of_row = np.append(group, -1).astype(np.int16 if len(labels) < 1 << 15 else int)[machine]
    order = np.argsort(of_row, kind="stable")
    edges = np.searchsorted(of_row[order], np.arange(len(labels) + 1))
    for number in np.flatnonzero(np.diff(edges)):
        yield labels[number], judged & (group == number), order[edges[number] : edges[number + 1]]


def _end_by_use(
    log: RepairLog, own: Array, rows: Array, unit: str, meters: Callable[[Array], Array]
) -> Iterator[Finding]:
    """Judge one model by a sample of its repairs. Each machine is taken to work on at the pace that those show."""
    sample = rows[:: -(-len(rows) // _MOST_METERS)]
    meter = meters(sample)
    machine, day, meter = (each[meter > 0] for each in (log.machine[sample], log.day[sample], meter))
    if len(meter) < _LEAST_MISSED:
        return
    days, step = day - log.commissioned[machine] + 1, np.quantile(meter, 0.99) / _STEPS_OF_USE
    pace = ratio(sums(machine, meter, len(own)), sums(machine, days, len(own)), meter.sum() / days.sum()) / step
    start, end = (((each - log.commissioned) * pace)[own] for each in (log.opened, log.closed))
    ages = _Ages(start, end, (np.cumsum(own) - 1)[machine], (meter / step).astype(int), len(rows) / len(meter))
    if stop := _stop(ages):
        limit = float(f"{meter[meter <= (stop.steps + 1) * step].max():.2g}")
        yield _finding(log.model[own][0], stop, f"{limit:,.10g} {unit} on its meter", f"use = {limit:.10g}")


def _finding(name: str, stop: _Stop, limit: str, setting: str) -> Finding:
    facts: dict[str, str | float] = {"limit": limit, "setting": setting}
    return Finding(Kind.LOG_ENDS, facts | {"seen": round(stop.seen), "expected": stop.expected}, subject=name)


def _fewer_when_old(ages: _Ages) -> bool:
    count, exposure = ages.count, ages.exposure
    old = np.cumsum(exposure) > 2 / 3 * exposure.sum()
    expected = count.sum() * ratio(exposure[old].sum(), exposure.sum())
    return bool(expected >= _LEAST_BEFORE and count[old].sum() < _FEWER_WHEN_OLD * expected)


def _stop(ages: _Ages) -> _Stop | None:
    """Find the step at which a steady stream of repairs stops, if there is one."""
    count, exposure = ages.count, ages.exposure
    repairs, time = (np.append(0, np.cumsum(each)) for each in (count, exposure))
    steps = np.arange(_LEAST_STEPS, len(count))
    since = steps - np.maximum(steps // 6, 1)
    lately = repairs[steps] - repairs[since]
    rate = ratio(lately, time[steps] - time[since])
    seen, expected = repairs[-1] - repairs[steps], rate * (time[-1] - time[steps])
    steady = (lately >= _LEAST_BEFORE) & (rate >= _STILL_FAILING * ratio(repairs[steps], time[steps]))
    steady &= repairs[steps // 2] >= _LEAST_EARLY * repairs[steps]
    # Services and wear come in waves, so the silence must outlast those between earlier repairs.
    quiet = np.cumsum((count == 0) & (exposure > 0))
    longest = np.maximum.accumulate(quiet - np.maximum.accumulate(quiet * (count > 0)))[steps - 1]
    lasting = np.cumsum(exposure[::-1] > 0)[::-1][steps] >= 2 * (longest + 1)
    stops = steady & lasting & (expected >= _LEAST_MISSED) & (seen <= _GOODWILL * expected)
    if not stops.any():
        return None
    # Of the steps that pass, take the one that best splits the repairs into two Poisson rates.
    sides = (repairs[steps], time[steps]), (seen, time[-1] - time[steps])
    fit = sum(special.xlogy(number, ratio(number, within, 1)) for number, within in sides)
    best = np.where(stops, fit, -np.inf).argmax()
    stop = _Stop(int(steps[best]), float(seen[best]), float(expected[best]))
    return stop if _fell_silent(ages, stop.steps) else None


def _fell_silent(ages: _Ages, steps: int) -> bool:
    """Tell whether it is the same machines that stop. Old ones may also be of a sounder make than young ones."""
    lately = (ages.step >= steps * 2 // 3) & (ages.step < steps)
    witnesses = np.intersect1d(ages.machine[lately], np.flatnonzero(ages.end >= steps * 7 / 6))
    silent = len(np.setdiff1d(witnesses, ages.machine[ages.step >= steps]))
    return silent >= max(_LEAST_WITNESSES, len(witnesses) / 2)
