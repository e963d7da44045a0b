"""The day through which each dealer has reported: silence after it is not time without failure."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.fleet.days import YEAR, Floats, Ints, date_of, day_of, key, month_of, ratio, sums
from pipeline.fleet.digests import RepairDigest
from pipeline.fleet.season import clock
from pipeline.settings import Settings

NEVER = -(1 << 18)
"""A day before every record."""
_IMPLAUSIBLE = 5
"""A silence in which this many workshop visits were expected happens by chance less than once in a hundred times."""
_WILDLY_IMPLAUSIBLE = 20
"""The same where readings still come, and so vouch for the dealer."""
_LEAST_LEVEL = 0.25
"""A dealer is expected to make at least this share of the network's visits per machine."""
_STEADY_MONTHS = 6
"""Repairs that all fall in fewer months than this are a campaign, not a stream that can stop."""


@dataclass(frozen=True)
class Activity:
    """What each dealer has sent. Days are ``NEVER`` where there is no such record.

    Attributes:
        dealer: Each machine's place in ``names``.
        visits: For each machine, the days on which it was repaired. Parts changed together are one piece of evidence.
        repair_months: How many calendar months had a repair, in the whole network.
        read_months: The ``machine`` and ``month`` of all readings, without repeats.
    """

    names: pd.Index
    dealer: Ints
    last_repair: Ints
    last_reading: Ints
    visits: Floats
    repair_months: int
    read_months: pd.DataFrame

    @property
    def newest(self) -> Ints:
        return np.maximum(self.last_repair, self.last_reading)


def activity_of(machines: pd.DataFrame, readings: pd.DataFrame, repairs: RepairDigest) -> Activity:
    dealer, names = pd.factorize(machines["dealer"].astype(object), sort=True)

    def newest(sender: pd.Series, machine: pd.Series, day: Ints) -> Ints:
        """Credit a record to its sender. It goes to the machine's dealer if either of them is otherwise unknown."""
        owner, sent_by = dealer[machine.to_numpy(np.int64)], names.get_indexer(sender.astype(object))
        sent, received = np.full(len(names), NEVER), np.full(len(names), NEVER)
        np.maximum.at(sent, np.where(sent_by >= 0, sent_by, owner), day)
        np.maximum.at(received, owner, day)
        return np.where(sent > NEVER, sent, received)

    read_on, months, senders = day_of(readings["read_on"]), repairs.months, repairs.senders
    read = pd.DataFrame({"machine": readings["machine"].to_numpy(np.int64), "month": month_of(read_on)})
    return Activity(
        names,
        dealer,
        newest(senders["dealer"], senders["machine"], senders["day"].to_numpy()),
        newest(readings["dealer"], readings["machine"], read_on),
        sums(months["machine"], np.bitwise_count(months["days"].to_numpy()), len(machines)),
        months["month"].nunique(),
        read.iloc[np.unique(key(read["machine"], read["month"]), return_index=True)[1]],
    )


def reported_through(
    activity: Activity, start: Ints, end: Ints, profiles: Floats, model: Ints, as_of: int, settings: Settings
) -> Ints:
    """Return each dealer's last reported day, or ``NEVER``. Machines are in service from ``start`` to ``end``."""
    dealer, newest, last_repair = activity.dealer, activity.newest, activity.last_repair

    def by_dealer(values: Floats) -> Floats:
        return sums(dealer, values, len(newest))

    def worked(since: Ints, until: Ints) -> Floats:
        """Return each machine's years in service between its dealer's two days, weighted by season."""
        begin, finish = np.maximum(start, since[dealer]), np.minimum(end, until[dealer])
        return np.maximum(clock(profiles, model, finish) - clock(profiles, model, begin), 0)

    never, today = np.full_like(newest, NEVER), np.full_like(newest, as_of)
    heard = worked(never, newest)
    usual = ratio(sums(model, activity.visits), sums(model, heard), ratio(activity.visits.sum(), heard.sum()))
    # The dealer's own level against the network's, trusted as their visits add up.
    level = (by_dealer(activity.visits) + 1) / (by_dealer(usual[model] * heard) + 1)

    def at_network_rate(since: Ints, until: Ints) -> Floats:
        return by_dealer(usual[model] * worked(since, until))

    regular = _reads_regularly(activity, start, end) & (by_dealer(worked(newest, today)) > 0)
    through = np.where(regular | (level * at_network_rate(newest, today) >= _IMPLAUSIBLE), newest, as_of)
    # Readings may go on after the repairs stopped. That silence has itself lowered the level, hence the floor.
    missed = np.where(last_repair > NEVER, np.maximum(level, _LEAST_LEVEL), 1) * at_network_rate(last_repair, through)
    stopped = (missed >= _WILDLY_IMPLAUSIBLE) & (through - last_repair > settings.intake.late_after_days)
    through = np.where(stopped & (activity.repair_months >= _STEADY_MONTHS), last_repair, through)
    stated = [settings.dealer(name).reported_through for name in activity.names]
    return np.minimum(day_of(stated, through), as_of)


def dealer_table(activity: Activity, through: Ints, start: Ints, as_of: int, settings: Settings) -> pd.DataFrame:
    """A dealer who never reported has no date, and is late since their first machine came under observation."""
    opened = np.full_like(through, as_of)
    np.minimum.at(opened, activity.dealer, start)
    days_late = as_of - np.where(through > NEVER, through, opened)
    dates = pd.Series(date_of(as_of - days_late)).where(through > NEVER)
    return pd.DataFrame(
        {
            "dealer": activity.names,
            "machines": np.bincount(activity.dealer, minlength=len(through)),
            "reported_through": dates,
            "days_late": days_late,
            "is_late": days_late > settings.intake.late_after_days,
        }
    )


def _reads_regularly(activity: Activity, start: Ints, end: Ints) -> np.ndarray:
    """Readings are regular if, in the three years to the newest record, they came in three months or more and at
    about one a machine-year or more."""
    dealers, read = len(activity.names), activity.read_months
    since = activity.newest - round(3 * YEAR)
    read = read.assign(dealer=activity.dealer[read["machine"]])
    read = read[read["month"] >= month_of(since)[read["dealer"]]]
    days = np.minimum(end, activity.newest[activity.dealer]) - np.maximum(start, since[activity.dealer])
    years = sums(activity.dealer, np.maximum(days, 0), dealers) / YEAR
    months = np.bincount(read.drop_duplicates(["dealer", "month"])["dealer"], minlength=dealers)
    current = activity.newest - activity.last_reading <= YEAR + 31
    return current & (months >= 3) & (np.bincount(read["dealer"], minlength=dealers) >= 0.75 * years)
