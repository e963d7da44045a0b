"""How each dealer's reporting stands."""

import numpy as np
import pandas as pd

from pipeline.records.arrays import NO_DAY, Array, dates_or_blanks
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.status.in_service import InService
from pipeline.records.status.lateness import Activity, dealer_reporting, months_of


def dealer_table(records: Resolution, shown: pd.DataFrame, service: InService) -> pd.DataFrame:
    """Return the rows of ``dealer_totals``. ``shown`` holds the rows that are set aside."""
    size, keys = len(records.dealer_keys), records.dealer_keys
    table = pd.DataFrame({"dealer_key": keys, "dealer": keys.map(records.dealer_names)})
    table["machines"] = np.bincount(records.machine_dealer[:-1], minlength=size)
    table["rows_accepted"] = _accepted(records)
    for state in ("rejected", "waiting"):
        table[f"rows_{state}"] = np.bincount(shown.loc[shown["state"] == state, "dealer"], minlength=size)
    table["last_load_id"] = _last_loads(records)
    table["newest_record"] = dates_or_blanks(_newest_days(records))
    # Nothing is due from a dealer without machines in service.
    table = table.merge(_reporting(records, service, pd.Index(table["dealer"])), on="dealer", how="left")
    table["reported_through"] = table["reported_through"].where(table["days_late"].notna(), table["newest_record"])
    table["days_late"], table["is_late"] = table["days_late"].fillna(0).astype(int), table["is_late"].eq(True)
    counted = table[["machines", "rows_accepted", "rows_rejected", "rows_waiting"]].any(axis="columns")
    return table[counted | table["last_load_id"].notna()]


def _reporting(records: Resolution, service: InService, names: pd.Index) -> pd.DataFrame:
    def sent(events: Events) -> pd.DataFrame:
        rows = np.flatnonzero(service.shows(events))
        dealer = pd.Categorical.from_codes(events.dealer[rows], names)
        return pd.DataFrame(
            {"dealer": dealer, "machine": service.number[events.machine[rows]], "day": events.day[rows]}
        )

    repairs, decisions = sent(records.repairs), records.decisions
    activity = Activity(repairs, sent(records.readings), _visits(repairs))
    table = dealer_reporting(service.machines, activity, records.day, decisions.after_days, decisions.reported_through)
    return table[["dealer", "reported_through", "days_late", "is_late"]]


def _visits(repairs: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each machine and day with a repair. Of millions of rows, sorting one number is quickest."""
    days = repairs["day"].to_numpy(int) - NO_DAY
    keys = np.sort(repairs["machine"].to_numpy(int) << 32 | days)
    machine, day = np.divmod(keys[np.diff(keys, prepend=-1) != 0], 1 << 32)
    return pd.DataFrame({"machine": machine, "month": months_of(day + NO_DAY), "visits": 1})


def _greatest(size: int, groups: Array, values: Array, empty: int) -> Array:
    greatest = np.full(size, empty, values.dtype)
    np.maximum.at(greatest, groups, values)
    return greatest.astype(int)


def _accepted(records: Resolution) -> Array:
    size, counting = len(records.dealer_keys), (Verdict.ACCEPTED, Verdict.JOINED, Verdict.RETURNED)
    dealers = [events.dealer[events.having(*counting)] for events in (records.readings, records.repairs)]
    dealers.append(records.returns.loc[records.returns["unmatched"] == 0, "dealer"].to_numpy(int))
    dealers.append(records.sales.dealer[np.isin(records.sales.verdict, counting)])
    waiting = records.waiting_rows()
    for kind, register in records.registers.items():
        rows = register.sent[register.sent["sender"] != ""]
        if kind in waiting:
            rows = rows[~rows["row_id"].isin(waiting[kind]["row_id"])]
        dealers.append(records.dealer_keys.get_indexer(rows.drop_duplicates(["sender", *register.key])["sender"]))
    return np.sum([np.bincount(each, minlength=size) for each in dealers], axis=0)


def _last_loads(records: Resolution) -> pd.Series:
    """A file at the top of the inbox counts for the dealers to whom it brought a new reading or repair."""
    size, loads = len(records.dealer_keys), records.versions.loads
    own = loads[loads["sender"] != ""]
    last = _greatest(size, records.dealer_keys.get_indexer(own["sender"]), own["load_id"].to_numpy(), 0)
    load_of = np.append(records.versions.table["load_id"].to_numpy(), 0).astype(np.int32)
    sold = records.sales.live()
    last = np.maximum(last, _greatest(size, records.sales.dealer[sold], load_of[records.sales.version[sold]], 0))
    for events in (records.readings, records.repairs):
        last = np.maximum(last, _greatest(size, events.dealer, load_of[events.version], 0))
    return pd.Series(last).where(last > 0)


def _newest_days(records: Resolution) -> Array:
    """Return the newest record that each dealer sent, or else that anyone sent about their machines, or else a use."""
    size = len(records.dealer_keys)
    sent, received = np.full((2, size), NO_DAY)
    for events in (records.readings, records.repairs):
        rows = events.having(Verdict.ACCEPTED, Verdict.DUPLICATE) & (events.machine >= 0) & (events.day <= records.day)
        sent = np.maximum(sent, _greatest(size, events.dealer[rows], events.day[rows], NO_DAY))
        owner = records.machine_dealer[events.machine[rows]]
        received = np.maximum(received, _greatest(size, owner, events.day[rows], NO_DAY))
    sales, rows = records.sales, records.sales.live(records.day)
    sold = _greatest(size, sales.dealer[rows], sales.last_day[rows], NO_DAY)
    waiting = records.waiting_repairs[records.waiting_repairs["day"] <= records.day]
    fitted = _greatest(size, waiting["dealer"].to_numpy(int), waiting["day"].to_numpy(int), NO_DAY)
    return np.select([sent != NO_DAY, received != NO_DAY], [sent, received], np.maximum(sold, fitted))
