"""Where records really begin: after the repair that put a machine on the register, or with the dealer's first row."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from pipeline.records.arrays import Array, iso
from pipeline.records.findings import Finding, Kind
from pipeline.records.status.on_record.log import NO_END, RepairLog

_YEAR = 365.25
_CHANCE = 1e-4
_LEAST_DAYS = 3
"""A register made from the log has machines coming on record on at least so many different days."""
_LEAST_MACHINES, _LEAST_TWICE, _LEAST_UNSEEN = 50, 5, 10
"""A register lacks its sound machines if 10 are to be expected, judged by 50 machines of which 5 came twice."""
_ON_MOST_MACHINES = 0.8
"""A part that was changed on this share of a model's machines is a service or a recall, which brings them all in."""
_LEAST_SILENCE_DAYS, _LEAST_MISSED = 180, 10
"""A log starts late only after half a year in which, at its later rate, ten repairs would have been made."""
_LEAST_REPAIRED = 3
"""One or two machines that begin to fail say nothing of the dealer's log."""
_STRAY_SHARE, _MOST_STRAYS = 0.01, 10
"""So few machines may have a repair from a year or more before the log began: misdated, or entered by hand."""
_LONGER, _FAR_LONGER, _OFTEN = 3, 10, 3
"""The silence must be three times as long as any later one. Ten times will do by itself, if it hides a visit of each
machine, and they come three times or more: a wave of wear-out brings each only once."""
_SHAPES = np.geomspace(0.3, 32, 40)
_LEAST_GAIN, _SOME_GAIN = 8, 3
"""In log-likelihood: what it takes to leave the silence out, and to prefer one way of doing so to another."""


def true_starts(log: RepairLog) -> tuple[Array, list[Finding]]:
    """Return the first day of each machine's record, and a finding for each dealer at which that was moved."""
    first, findings = log.first_repairs(), []
    dealers = {str(name): log.dealer == name for name in np.unique(log.dealer)}
    by_visit = np.zeros(len(first), dtype=bool)
    for name, own in dealers.items():
        found = own & (first < NO_END) if _lacks_sound_machines(log, own) else _opened_by_a_repair(log, own, first)
        if found.any():
            by_visit |= found
            findings.append(Finding(Kind.FIRST_VISITS, {"machines": int(found.sum())}, subject=name, dealer=name))
    log = replace(log, opened=np.where(by_visit, first + 1, log.opened), stated=log.stated | by_visit)

    # A dealer with too few repairs to show where their own log begins still has the network's start.
    before = log.opened
    for own in [np.ones(len(first), dtype=bool)] * (len(dealers) > 1) + list(dealers.values()):
        if (day := _late_start(log, own, first)) is not None:
            log = replace(log, opened=np.where(own & ~log.stated, np.maximum(log.opened, day), log.opened))
    for name, own in dealers.items():
        if (moved := own & (log.opened > before)).any():
            day = log.opened[moved].max()
            facts = {"day": iso(day), "years": (day - log.commissioned[moved].min()) / _YEAR, "machines": moved.sum()}
            findings.append(Finding(Kind.LATE_LOG, facts, subject=name, dealer=name))
    return log.opened, findings


def _opened_by_a_repair(log: RepairLog, own: Array, first: Array) -> Array:
    """Mark the machines whose stated first day has a repair, if that is so more often than chance allows.

    A day on which most other machines came on record without one is the start of the log, and is passed over.
    """
    late = own & log.stated & (log.opened > log.commissioned)
    days, group, size = np.unique(log.opened[late], return_inverse=True, return_counts=True)
    repaired = first[late] == log.opened[late]
    by_repair = np.bincount(group, repaired, len(days)) > size / 2
    found = np.zeros(len(own), dtype=bool)
    if by_repair.sum() < _LEAST_DAYS:
        return found
    machine, day = log.visits(own)
    later = day > log.opened[machine]
    working_days = np.unique(day)  # A log may date all of a month's repairs on one day.
    since, until = (np.searchsorted(working_days, each[own], side="right") for each in (log.opened, log.closed))
    daily = min((later.sum() + 1) / (np.maximum(until - since, 0).sum() + 1), 1)
    by_chance = special.bdtrc(size // 2, size, daily).sum()
    if special.pdtrc(by_repair.sum() - 1, by_chance) < _CHANCE:
        found[late] = repaired & by_repair[group]
    return found


def _lacks_sound_machines(log: RepairLog, own: Array) -> bool:
    """Tell whether every machine has been repaired, although many came only once.

    If visits are Poisson, the numbers of machines with 0, 1 and 2 of them have n₀ = n₁² / (2·n₂). Machines that differ
    only add to n₀.
    """
    if own.sum() < _LEAST_MACHINES or (log.repairs[own] == 0).mean() > _STRAY_SHARE or log.repairs[own].min() > 1:
        return False
    machines = np.bincount(np.bincount(log.visits(own)[0], minlength=len(own))[own], minlength=3)
    if machines[2] < _LEAST_TWICE or machines[1] ** 2 / (2 * machines[2]) < _LEAST_UNSEEN * (1 + machines[0]):
        return False
    rows = own[log.machine]
    changed = pd.DataFrame({"machine": log.machine[rows], "part": log.part[rows]}).drop_duplicates()
    reached = changed.groupby([log.model[changed["machine"]], "part"]).size().groupby(level=0).max()
    return bool(reached.sum() < _ON_MOST_MACHINES * own.sum())


def _late_start(log: RepairLog, own: Array, first: Array) -> int | None:
    """Return the day on which the log of these machines begins, if the silence before it cannot be believed."""
    blank, repairs = own & ~log.stated, log.repairs[own].sum()
    if not blank.any() or (first[own] < NO_END).sum() < _LEAST_REPAIRED:
        return None
    begins = _past_the_strays(np.sort(first[own & (first < NO_END)]), repairs)
    silence = begins - log.opened[blank].min()
    before = np.maximum(np.minimum(log.closed[blank], begins) - log.opened[blank], 0).sum()
    after = np.maximum(log.closed[own] - np.maximum(log.opened[own], begins), 0).sum()
    if silence < _LEAST_SILENCE_DAYS or repairs * before < _LEAST_MISSED * after:
        return None
    # Services come in waves, and combines rest in winter: compare with the silences that follow.
    machine, day = log.visits(own)
    until = min(begins + 2 * silence, max(log.closed[own].max(), begins))
    days = np.unique(day[(day >= begins) & (day <= until)])
    longest = np.diff(days, append=until).max()
    if longest > min(silence / _LONGER, (days[-1] - begins) * _LONGER):
        return None
    silent = blank & (log.opened < begins)
    soon_after = (silent[machine] & (day < begins + before / silent.sum())).sum()
    plain = silence >= _FAR_LONGER * longest and soon_after >= silent.sum() and len(day) >= _OFTEN * own.sum()
    return begins if plain or _is_no_wear_out(log, own & (first >= begins), first, begins) else None


def _past_the_strays(firsts: Array, repairs: int) -> int:
    """Return the earliest of the machines' sorted first days, after the few that lie far before the rest."""
    strays = min(int(_STRAY_SHARE * repairs), _MOST_STRAYS, len(firsts) // _MOST_STRAYS)
    steps = np.diff(firsts[: 3 * _MOST_STRAYS], prepend=firsts[0])
    apart = steps[: strays + 1] >= max(_YEAR, _LONGER * _FAR_LONGER * np.median(steps))
    return int(firsts[np.flatnonzero(apart).max(initial=0)])


def _is_no_wear_out(log: RepairLog, own: Array, first: Array, begins: int) -> bool:
    """Fit a Weibull age at the first repair to the time as stated, and again without the silence.

    Parts that wear out are silent at first too. But their failures set in at an age and not on a date, and then rise.
    """
    born, failed = log.commissioned[own], first[own] <= log.closed[own]
    if not failed.any():
        return False
    entry, end = log.opened[own] - born, np.minimum(first[own], log.closed[own]) - born + 1
    as_stated, from_date, from_age = (
        _weibull_profile(np.where(log.stated[own], entry, np.maximum(entry, age)), end, failed)
        for age in (0, begins - born, end[failed].min() - 1)
    )
    by_date = from_date.max() >= from_age.max() + _SOME_GAIN
    rising = from_date.max() >= from_date[_SHAPES <= 1].max() + _SOME_GAIN
    return bool(from_date.max() >= as_stated.max() + _LEAST_GAIN and (by_date or not rising))


def _weibull_profile(entry: Array, end: Array, failed: Array) -> Array:
    """Return the log-likelihood of each shape β, less a constant.

    With H(t) = (t/η)^β and the best η for n failures at ages t, it is n·ln(β / Σ(end^β − entry^β)) + (β − 1)·Σ ln t.
    """
    entry, end = (np.clip(age, 0, end).clip(0) / end.max() for age in (entry, end))
    exposure = (end ** _SHAPES[:, None] - entry ** _SHAPES[:, None]).sum(axis=1) + 1e-300
    return np.asarray(failed.sum() * np.log(_SHAPES / exposure) + (_SHAPES - 1) * np.log(end[failed]).sum())
