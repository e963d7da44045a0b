"""How each dealer's reporting stands."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pipeline.common.text import key_of
from pipeline.records.arrays import NO_DAY, Array, dates_of, days_of
from pipeline.records.resolve.events import Verdict
from pipeline.records.resolve.resolution import Resolution
from pipeline.settings import Settings


@dataclass(frozen=True)
class Lateness:
    """The settings that decide who is late. ``reported_through`` holds ISO dates by dealer's key."""

    after_days: int = Settings().intake.late_after_days
    reported_through: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Settings) -> "Lateness":
        stated = {key_of(name): dealer.reported_through for name, dealer in sorted(settings.dealers.items())}
        return cls(settings.intake.late_after_days, {key: day.isoformat() for key, day in stated.items() if day})


def dealer_table(records: Resolution, shown: pd.DataFrame, lateness: Lateness) -> pd.DataFrame:
    """Return the rows of ``dealer_totals``. ``shown`` holds the rows that are set aside."""
    size, keys, machines = len(records.dealer_keys), records.dealer_keys, records.machines
    owner = records.machine_dealer[:-1]
    table = pd.DataFrame({"dealer_key": keys, "dealer": keys.map(records.dealer_names)})
    table["machines"] = np.bincount(owner, minlength=size)
    table["rows_accepted"] = _accepted(records)
    for state in ("rejected", "waiting"):
        table[f"rows_{state}"] = np.bincount(shown.loc[shown["state"] == state, "dealer"], minlength=size)
    table["last_load_id"] = _last_loads(records)

    today, through = records.newest_day(), _newest_days(records)
    stated = days_of(pd.Series(np.array([lateness.reported_through.get(key) for key in keys], "datetime64[D]")))
    through = np.where(stated == NO_DAY, through, stated)
    # A dealer who never reported is late since their first machine came under observation.
    opened = np.full(size, today)
    np.minimum.at(opened, owner, np.maximum(days_of(machines["commissioned_on"]), days_of(machines["observed_from"])))
    since = np.where(through == NO_DAY, opened, through)
    # Nothing is due once the last machine has been retired or has moved away.
    retired = days_of(machines["retired_on"])
    closed = _greatest(size, owner, np.where(retired == NO_DAY, today, np.minimum(retired, today)), NO_DAY)
    table["reported_through"] = pd.Series(dates_of(np.where(through == NO_DAY, 0, through))).where(through != NO_DAY)
    table["days_late"] = np.maximum(closed - since, 0)
    table["is_late"] = table["days_late"] > lateness.after_days
    counted = table[["machines", "rows_accepted", "rows_rejected", "rows_waiting"]].any(axis="columns")
    return table[counted | table["last_load_id"].notna()]


def _greatest(size: int, groups: Array, values: Array, empty: int) -> Array:
    greatest = np.full(size, empty, values.dtype)
    np.maximum.at(greatest, groups, values)
    return greatest.astype(int)


def _accepted(records: Resolution) -> Array:
    size = len(records.dealer_keys)
    dealers = [e.dealer[e.having(Verdict.ACCEPTED, Verdict.JOINED)] for e in (records.readings, records.repairs)]
    for register in records.registers:
        senders = register.sent.drop_duplicates(["sender", *register.key])["sender"]
        dealers.append(records.dealer_keys.get_indexer(senders[senders != ""]))
    return np.sum([np.bincount(each, minlength=size) for each in dealers], axis=0)


def _last_loads(records: Resolution) -> pd.Series:
    """A file at the top of the inbox counts for the dealers to whom it brought a new reading or repair."""
    size, loads = len(records.dealer_keys), records.versions.loads
    own = loads[loads["sender"] != ""]
    last = _greatest(size, records.dealer_keys.get_indexer(own["sender"]), own["load_id"].to_numpy(), 0)
    load_of = np.append(records.versions.table["load_id"].to_numpy(), 0).astype(np.int32)
    for events in (records.readings, records.repairs):
        last = np.maximum(last, _greatest(size, events.dealer, load_of[events.version], 0))
    return pd.Series(last).where(last > 0)


def _newest_days(records: Resolution) -> Array:
    """Return the newest record that each dealer sent, or else that anyone sent about their machines."""
    size = len(records.dealer_keys)
    sent, received = np.full((2, size), NO_DAY)
    for events in (records.readings, records.repairs):
        rows = events.having(Verdict.ACCEPTED, Verdict.DUPLICATE) & (events.machine >= 0)
        sent = np.maximum(sent, _greatest(size, events.dealer[rows], events.day[rows], NO_DAY))
        owner = records.machine_dealer[events.machine[rows]]
        received = np.maximum(received, _greatest(size, owner, events.day[rows], NO_DAY))
    return np.minimum(np.where(sent == NO_DAY, received, sent), records.newest_day())
