"""The day through which each dealer has reported: silence after it is not time without failure.

This one rule decides who is late in ``dealer_status``, and where a publication ends each machine's exposure.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from estimators.arrays import ratio
from pipeline.common.text import key_of
from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of

NEVER = -(1 << 16)
"""A day before every record, in 1790."""
_YEAR = 365.25
_IMPLAUSIBLE = 5
"""A silence in which this many workshop visits were expected happens by chance less than once in a hundred times."""
_WILDLY_IMPLAUSIBLE = 20
"""The same where readings still come, and so vouch for the dealer."""
_LEAST_LEVEL = 0.25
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
    model = pd.factorize(machines["model"].astype(object), sort=True)[0]
    retired = days_of(machines["retired_on"]).astype(int)
    end = np.where(retired == NO_DAY, as_of, np.minimum(retired, as_of))
    if "on_record_until" in machines:  # Nothing is due from a machine whose warranty has ended.
        warranty = days_of(machines["on_record_until"])
        end = np.where(warranty == NO_DAY, end, np.minimum(warranty, end))
    start = np.minimum(np.maximum(days_of(machines["commissioned_on"]), days_of(machines["observed_from"])), end)
    last_repair, last_reading = (_newest(each, dealer, names) for each in (activity.repairs, activity.readings))
    newest = np.maximum(last_repair, last_reading)
    season = _seasons(activity.visits, model, start, np.clip(last_repair[dealer], start, end))
    visits = np.bincount(activity.visits["machine"], activity.visits["visits"], len(model))

    def by_dealer(values: Array) -> Array:
        return np.bincount(dealer, values, len(names)).astype(float)

    def worked(since: Array, until: Array) -> Array:
        """Return each machine's years in service between its dealer's two days, weighted by season."""
        begin, finish = np.maximum(start, since[dealer]), np.minimum(end, until[dealer])
        return np.maximum(_clock(season, model, finish) - _clock(season, model, begin), 0)

    today = np.full_like(newest, as_of)
    heard = worked(np.full_like(newest, NEVER), newest)
    usual = ratio(np.bincount(model, visits), np.bincount(model, heard), ratio(visits.sum(), heard.sum(), 0))[model]
    # The dealer's own level against the network's, believed more as their visits add up.
    level = (by_dealer(visits) + 1) / (by_dealer(usual * heard) + 1)

    silence = worked(newest, today)
    regular = _reads_regularly(activity.readings, dealer, start, end, newest, last_reading) & (by_dealer(silence) > 0)
    through = np.where(regular | (level * by_dealer(usual * silence) >= _IMPLAUSIBLE), newest, as_of)
    # Readings may go on after the repairs stopped. That silence has itself lowered the level, hence the floor.
    missed = by_dealer(usual * worked(last_repair, through))
    missed *= np.where(last_repair > NEVER, np.maximum(level, _LEAST_LEVEL), 1)
    stopped = (missed >= _WILDLY_IMPLAUSIBLE) & (through - last_repair > after_days)
    through = np.where(stopped & (activity.visits["month"].nunique() >= _STEADY_MONTHS), last_repair, through)
    given = days_of(pd.Series(np.array([stated.get(key_of(name)) for name in names], "datetime64[D]")))
    through = np.minimum(np.where(given == NO_DAY, through, given), as_of)
    if "complete_until" in machines:
        limit = days_of(machines["complete_until"])
        np.minimum.at(through, dealer[limit != NO_DAY], limit[limit != NO_DAY])

    opened = today.copy()  # A dealer who never reported is late since their first machine came under observation.
    np.minimum.at(opened, dealer, start)
    days_late = as_of - np.where(through > NEVER, through, opened)
    table = pd.DataFrame({"dealer": names, "machines": np.bincount(dealer, minlength=len(names))})
    table["reported_through"] = pd.Series(dates_of(through)).where(through > NEVER)
    table = table.assign(days_late=days_late, is_late=days_late > after_days)
    return table.assign(through=through, last_repair=last_repair, newest=newest)


def _newest(records: pd.DataFrame, dealer: Array, names: pd.Index) -> Array:
    """Credit a record to its sender. It goes to the machine's dealer if either of them is otherwise unknown."""
    senders, day = records["dealer"].astype("category").cat, records["day"].to_numpy(int)
    owner = dealer[records["machine"].to_numpy(int)]
    sent_by = np.append(names.get_indexer(senders.categories.astype(object)), -1)[senders.codes]
    sent, received = np.full((2, len(names)), NEVER)
    np.maximum.at(sent, np.where(sent_by >= 0, sent_by, owner), day)
    np.maximum.at(received, owner, day)
    return np.asarray(np.where(sent > NEVER, sent, received))


def _reads_regularly(
    readings: pd.DataFrame, dealer: Array, start: Array, end: Array, newest: Array, last_reading: Array
) -> Array:
    since = newest - round(_REGULAR_YEARS * _YEAR)
    read = pd.DataFrame({"machine": readings["machine"].to_numpy(int), "month": months_of(readings["day"].to_numpy())})
    read = read[read["month"] >= months_of(since)[dealer][read["machine"]]].drop_duplicates()
    read = read.assign(dealer=dealer[read["machine"]])
    days = np.maximum(np.minimum(end, newest[dealer]) - np.maximum(start, since[dealer]), 0)
    years = np.bincount(dealer, days, len(newest)) / _YEAR
    months = np.bincount(read.drop_duplicates(["dealer", "month"])["dealer"], minlength=len(newest))
    often = np.bincount(read["dealer"], minlength=len(newest)) >= _REGULAR_RATE * years
    return np.asarray(often & (months >= _REGULAR_MONTHS) & (newest - last_reading <= _YEAR * 13 / 12))


def _seasons(visits: pd.DataFrame, model: Array, start: Array, end: Array) -> Array:
    """Return for each model the share of a year's visits in each calendar month, so that a quiet winter is no silence.

    Each month's visits are compared with what its machines would have had at the rate of the twelve months around it.
    """
    shares = np.full((model.max(initial=0) + 1, 12), 1 / 12)
    machine, month, counts = (visits[name].to_numpy(int) for name in ("machine", "month", "visits"))
    first, last = months_of(start), months_of(end)
    inside = (month >= first[machine]) & (month <= last[machine])
    for row, own in pd.Series(machine[inside]).groupby(model[machine[inside]]).indices.items():
        opening, closing = month[inside][own].min(), last[model == row].max()
        if (size := closing - opening + 1) < 12:
            continue
        seen = np.bincount(month[inside][own] - opening, counts[inside][own], size)
        edges = np.arange(opening, closing + 2).astype("datetime64[M]").astype("datetime64[D]").astype(int) - 1
        days = np.diff(_days_since(start[model == row], edges) - _days_since(end[model == row], edges))
        around = np.clip(np.arange(size) - 6, 0, size - 12)
        seen_around, days_around = (np.convolve(each, np.ones(12), "valid")[around] for each in (seen, days))
        trend = days * ratio(seen_around, days_around, 0)
        calendar = np.arange(opening, closing + 1) % 12
        expected = np.bincount(calendar, trend, 12)
        factor = ratio(np.bincount(calendar, seen, 12), expected, 1)
        fitted = trend * factor[calendar]
        dispersion = max(ratio((seen - fitted) ** 2, fitted, 0).sum() / max((fitted > 0).sum() - 12, 1), 1)
        swing = expected @ (factor - 1) ** 2 / dispersion
        if swing > special.chdtri(11, _SEASON_CHANCE):
            factor = 1 + (factor - 1) * (1 - 11 / swing)
            shares[row] = factor / factor.sum()
    return shares


def _days_since(days: Array, until: Array) -> Array:
    """Return Σ max(until − day, 0) over the days, for each ``until``."""
    days = np.sort(days).astype(int)
    passed = np.searchsorted(days, until)
    return np.asarray(passed * until - np.r_[0, np.cumsum(days)][passed])


def _clock(shares: Array, model: Array, day: Array) -> Array:
    """Return the years' worth of visits from 1970 to the end of a day."""
    years, within = np.divmod((day + 1) / _YEAR, 1)
    month = np.minimum(within * 12, 11).astype(int)
    return np.asarray(
        years + (shares.cumsum(axis=1) - shares)[model, month] + shares[model, month] * (within * 12 - month)
    )
