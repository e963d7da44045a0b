"""The day through which each dealer has reported: silence after it is not time without failure.

This one rule decides who is late in ``dealer_status``, and where a publication ends each machine's exposure.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from estimators.arrays import ratio, sums
from pipeline.common.text import key_of
from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of, machine_days, stated_days

NEVER = -(1 << 16)
"""A day before every record, in 1790."""
_YEAR = 365.25
_IMPLAUSIBLE = 5
"""A silence in which this many workshop visits were expected happens by chance less than once in a hundred times."""
_WILDLY_IMPLAUSIBLE = 20
"""The same where readings still come, and so vouch for the dealer."""
_LEAST_RATE = 0.25
"""A dealer is expected to make at least this share of the network's visits per machine."""
_STEADY_MONTHS = 6
"""Repairs that all fall in fewer months than this are a campaign, not a stream that can stop."""
_REGULAR_YEARS, _REGULAR_MONTHS, _REGULAR_RATE = 3, 3, 0.75
"""Readings are regular if the last three years had them in three months or more, and about one a machine-year."""
_SEASON_CHANCE = 0.01
"""Months differ in their visits only if chance would give such differences less often than this."""


@dataclass(frozen=True)
class Activity:
    """What has been sent. ``machine`` is a row number among the machines, and ``dealer`` the sender's name.

    Attributes:
        repairs, readings: ``dealer``, ``machine`` and ``day``. Of repairs, each sender's newest on a machine will do.
        visits: ``machine``, ``month`` since 1970, and ``visits``: the days of that month on which it was repaired.
    """

    repairs: pd.DataFrame
    readings: pd.DataFrame
    visits: pd.DataFrame


@dataclass(frozen=True)
class _Machines:
    """Each machine's dealer and model as numbers, and the days between which its records are due."""

    dealer: Array
    model: Array
    start: Array
    end: Array


class _ExpectedVisits:
    """The workshop visits that each dealer's machines should have had. All arrays are by dealer.

    Attributes:
        own_rate: The dealer's visits over those expected. It is held near 1 while both are few.
    """

    def __init__(self, machines: _Machines, visits: pd.DataFrame, last_repair: Array, newest: Array) -> None:
        self._machines, model = machines, machines.model
        until_last_repair = np.clip(last_repair[machines.dealer], machines.start, machines.end)
        self._seasons = _seasons(visits, model, machines.start, until_last_repair)
        made = np.bincount(visits["machine"], visits["visits"], len(model))
        years = self._years(np.full_like(newest, NEVER), newest)
        overall = ratio(made.sum(), years.sum(), 0)
        self._yearly = ratio(np.bincount(model, made), np.bincount(model, years), overall)[model]
        self.own_rate = (sums(machines.dealer, made) + 1) / (sums(machines.dealer, self._yearly * years) + 1)

    def between(self, since: Array, until: Array) -> Array:
        """Return the visits at the network's rate for each model."""
        return sums(self._machines.dealer, self._yearly * self._years(since, until))

    def any_in_service(self, since: Array, until: Array) -> Array:
        return sums(self._machines.dealer, self._years(since, until)) > 0

    def _years(self, since: Array, until: Array) -> Array:
        """Return each machine's years in service, weighted by season."""
        own = self._machines
        begin, finish = np.maximum(own.start, since[own.dealer]), np.minimum(own.end, until[own.dealer])
        return np.maximum(_clock(self._seasons, own.model, finish) - _clock(self._seasons, own.model, begin), 0)


def months_of(days: Array) -> Array:
    return np.asarray(days, int).astype("datetime64[D]").astype("datetime64[M]").astype(int)


def dealer_reporting(
    machines: pd.DataFrame, activity: Activity, as_of: int, after_days: int, stated: Mapping[str, str]
) -> pd.DataFrame:
    """Apply the rules in ``docs/models/meters.md`` to the machines. ``stated`` holds ISO dates by dealer's key.

    Returns:
        For each dealer with machines, sorted: ``dealer``, ``machines``, ``reported_through`` (NaT if never),
        ``days_late`` and ``is_late``. Also as days or ``NEVER``: ``through``, ``last_repair`` and ``newest``.
    """
    dealer, names = pd.factorize(machines["dealer"].astype(object), sort=True)
    fleet = _Machines(dealer, pd.factorize(machines["model"].astype(object), sort=True)[0], *_due(machines, as_of))
    last_repair, last_reading = (_newest(each, dealer, names) for each in (activity.repairs, activity.readings))
    through = _judge_silences(fleet, activity, last_repair, last_reading, as_of, after_days)
    given = stated_days(stated, map(key_of, names))
    through = np.minimum(np.where(given == NO_DAY, through, given), as_of)
    if "complete_until" in machines:
        limit = days_of(machines["complete_until"])
        np.minimum.at(through, dealer[limit != NO_DAY], limit[limit != NO_DAY])

    opened = np.full(len(names), as_of)  # A dealer who never reported is late since their first machine's start.
    np.minimum.at(opened, dealer, fleet.start)
    days_late = as_of - np.where(through > NEVER, through, opened)
    return pd.DataFrame(
        {
            "dealer": names,
            "machines": np.bincount(dealer, minlength=len(names)),
            "reported_through": pd.Series(dates_of(through)).where(through > NEVER),
            "days_late": days_late,
            "is_late": days_late > after_days,
            "through": through,
            "last_repair": last_repair,
            "newest": np.maximum(last_repair, last_reading),
        }
    )


def _due(machines: pd.DataFrame, as_of: int) -> tuple[Array, Array]:
    """Return the days between which each machine's records are due. None is after its retirement or its warranty."""
    end = np.full(len(machines), as_of)
    for name in machines.columns.intersection(["retired_on", "on_record_until"]):
        end = np.where(machines[name].isna(), end, np.minimum(days_of(machines[name]), end))
    return np.minimum(np.maximum(days_of(machines["commissioned_on"]), days_of(machines["observed_from"])), end), end


def _judge_silences(
    machines: _Machines, activity: Activity, last_repair: Array, last_reading: Array, as_of: int, after_days: int
) -> Array:
    """Return the day through which each dealer has reported, going by their records alone."""
    newest, today = np.maximum(last_repair, last_reading), np.full_like(last_repair, as_of)
    expected = _ExpectedVisits(machines, activity.visits, last_repair, newest)

    reads_regularly = _reads_regularly(activity.readings, machines, newest, last_reading)
    readings_are_due = reads_regularly & expected.any_in_service(newest, today)
    visits_are_due = expected.own_rate * expected.between(newest, today) >= _IMPLAUSIBLE
    through = np.where(readings_are_due | visits_are_due, newest, as_of)

    # Readings may go on after the repairs stopped. That silence has itself lowered the dealer's rate, hence the floor.
    rate = np.where(last_repair > NEVER, np.maximum(expected.own_rate, _LEAST_RATE), 1)
    missed = rate * expected.between(last_repair, through)
    repairs_stopped = (missed >= _WILDLY_IMPLAUSIBLE) & (through - last_repair > after_days)
    return np.where(repairs_stopped & (activity.visits["month"].nunique() >= _STEADY_MONTHS), last_repair, through)


def _newest(records: pd.DataFrame, dealer: Array, names: pd.Index) -> Array:
    """Credit a record to its sender. It goes to the machine's dealer if either of them is otherwise unknown."""
    senders, day = records["dealer"].astype("category").cat, records["day"].to_numpy(int)
    owner = dealer[records["machine"].to_numpy(int)]
    sent_by = np.append(names.get_indexer(senders.categories.astype(object)), -1)[senders.codes]
    sent, received = np.full((2, len(names)), NEVER)
    np.maximum.at(sent, np.where(sent_by >= 0, sent_by, owner), day)
    np.maximum.at(received, owner, day)
    return np.asarray(np.where(sent > NEVER, sent, received))


def _reads_regularly(readings: pd.DataFrame, machines: _Machines, newest: Array, last_reading: Array) -> Array:
    dealer = machines.dealer
    since = newest - round(_REGULAR_YEARS * _YEAR)
    read = pd.DataFrame({"machine": readings["machine"].to_numpy(int), "month": months_of(readings["day"].to_numpy())})
    read = read[read["month"] >= months_of(since)[dealer][read["machine"]]].drop_duplicates()
    read = read.assign(dealer=dealer[read["machine"]])
    days = np.maximum(np.minimum(machines.end, newest[dealer]) - np.maximum(machines.start, since[dealer]), 0)
    years = np.bincount(dealer, days, len(newest)) / _YEAR
    months = np.bincount(read.drop_duplicates(["dealer", "month"])["dealer"], minlength=len(newest))
    often = np.bincount(read["dealer"], minlength=len(newest)) >= _REGULAR_RATE * years
    return np.asarray(often & (months >= _REGULAR_MONTHS) & (newest - last_reading <= _YEAR * 13 / 12))


def _seasons(visits: pd.DataFrame, model: Array, start: Array, end: Array) -> Array:
    """Return each model's share of a year's visits in each calendar month, so that a quiet winter is no silence."""
    shares = np.full((model.max(initial=0) + 1, 12), 1 / 12)
    machine, month, counts = (visits[name].to_numpy(int) for name in ("machine", "month", "visits"))
    inside = (month >= months_of(start)[machine]) & (month <= months_of(end)[machine])
    machine, month, counts = machine[inside], month[inside], counts[inside]
    for row, own in pd.Series(machine).groupby(model[machine]).indices.items():
        months = np.arange(month[own].min(), months_of(end[model == row]).max() + 1)
        if len(months) >= 12:
            seen = np.bincount(month[own] - months[0], counts[own], len(months))
            edges = np.append(months, months[-1] + 1).astype("datetime64[M]").astype("datetime64[D]").astype(int) - 1
            days = np.diff(machine_days(start[model == row], end[model == row], edges))
            shares[row] = _month_shares(seen, _trend(seen, days), months % 12)
    return shares


def _trend(seen: Array, days: Array) -> Array:
    """Return the visits that each month's machine-days would have had at the rate of the twelve months around it."""
    around = np.clip(np.arange(len(seen)) - 6, 0, len(seen) - 12)
    seen_around, days_around = (np.convolve(each, np.ones(12), "valid")[around] for each in (seen, days))
    return np.asarray(days * ratio(seen_around, days_around, 0))


def _month_shares(seen: Array, trend: Array, calendar_month: Array) -> Array:
    """Return twelve shares from the visits over the trend. They keep 1 − 11/χ² of their swing, or none if by chance."""
    expected = np.bincount(calendar_month, trend, 12)
    factor = ratio(np.bincount(calendar_month, seen, 12), expected, 1)
    fitted = trend * factor[calendar_month]
    dispersion = max(ratio((seen - fitted) ** 2, fitted, 0).sum() / max((fitted > 0).sum() - 12, 1), 1)
    chi_squared = expected @ (factor - 1) ** 2 / dispersion
    if chi_squared <= special.chdtri(11, _SEASON_CHANCE):
        return np.full(12, 1 / 12)
    factor = 1 + (factor - 1) * (1 - 11 / chi_squared)
    return np.asarray(factor / factor.sum())


def _clock(shares: Array, model: Array, day: Array) -> Array:
    """Return the years' worth of visits from 1970 to the end of a day."""
    years, within = np.divmod((day + 1) / _YEAR, 1)
    month = np.minimum(within * 12, 11).astype(int)
    return np.asarray(
        years + (shares.cumsum(axis=1) - shares)[model, month] + shares[model, month] * (within * 12 - month)
    )
