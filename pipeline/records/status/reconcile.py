"""Bringing the tables behind ``rejected_rows`` and ``dealer_status`` up to date with the active loads."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, insert, select

from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import dealer_totals, loads, record_state, set_aside
from pipeline.records.arrays import stacked
from pipeline.records.resolve.events import Verdict
from pipeline.records.resolve.resolution import Resolution
from pipeline.records.status.rejections import match_sent_back, open_invalid_rows, set_aside_events
from pipeline.records.status.totals import Lateness, dealer_table
from pipeline.records.store.row_hashes import column_hash, combine


def active_load_ids(connection: Connection) -> list[int]:
    """Return the loads that have not been withdrawn."""
    return list(connection.scalars(select(loads.c.load_id).where(loads.c.withdrawn_at.is_(None)).order_by("load_id")))


def records_version(connection: Connection) -> str:
    """Return a text that changes when the records in force may have. A resend with nothing new leaves it as it is."""
    active = _digest_of_loads(active_load_ids(connection))
    return connection.scalar(select(record_state.c.version).where(record_state.c.loads == active)) or active


def is_reconciled(connection: Connection, lateness: Lateness) -> bool:
    state = connection.execute(select(record_state.c.loads, record_state.c.lateness)).first()
    return state == (_digest_of_loads(active_load_ids(connection)), json.dumps(asdict(lateness)))


def stored_lateness(connection: Connection) -> Lateness:
    return Lateness(**json.loads(connection.scalar(select(record_state.c.lateness)) or "{}"))


def reconcile(connection: Connection, lateness: Lateness, new_loads: Sequence[int] = ()) -> Counter[str]:
    """Judge every row afresh. Return how many that came with ``new_loads`` were added, corrected and so on."""
    load_ids = active_load_ids(connection)
    records, shown = _judge(connection, load_ids)
    if match_sent_back(connection, records.versions, shown):
        records, shown = _judge(connection, load_ids)
    for table in (set_aside, dealer_totals, record_state):
        connection.execute(delete(table))
    names = records.dealer_keys.map(records.dealer_names).to_numpy(object)
    insert_frame(connection, set_aside, shown.drop(columns="version").assign(dealer=names[shown["dealer"]]))
    insert_frame(connection, dealer_totals, dealer_table(records, shown, lateness))
    repaired = records.repaired_parts(records.repairs.having(Verdict.ACCEPTED))
    inferred = sorted(records.model_names[key] for key in set(repaired["model_key"]) - records.catalogue.models)
    state = {"loads": _digest_of_loads(load_ids), "lateness": json.dumps(asdict(lateness))}
    state |= {"version": _digest_of_records(records, repaired), "inferred_models": json.dumps(inferred)}
    connection.execute(insert(record_state), state)
    return _outcomes(records, shown, new_loads)


def _judge(connection: Connection, load_ids: Sequence[int]) -> tuple[Resolution, pd.DataFrame]:
    records = Resolution(connection, load_ids)
    events = [set_aside_events(records, each) for each in (records.readings, records.repairs)]
    return records, stacked([*events, open_invalid_rows(connection, records)])


def _digest_of_loads(load_ids: Sequence[int]) -> str:
    return hashlib.sha256(repr(load_ids).encode()).hexdigest()


def _digest_of_records(records: Resolution, repaired: pd.DataFrame) -> str:
    digest = hashlib.sha256()
    estimates = records.estimates[["expert", "model_key", "part_no_key", "per_100_machines_year"]]
    registers = [records.machines, records.catalogue.table.reset_index(), estimates, repaired]
    used = {key for table in registers[1:] for key in table["part_no_key"]}
    spellings = [records.model_names, {key: records.part_names[key] for key in used}]
    digest.update(json.dumps(spellings, sort_keys=True).encode())
    for table in registers:
        digest.update(np.sort(pd.util.hash_pandas_object(table, index=False)).data)
    dealers = column_hash(pd.Series(records.dealer_keys.map(records.dealer_names)), exact=True)
    parts = column_hash(pd.Series(records.part_keys))
    for events in (records.readings, records.repairs):
        accepted = events.having(Verdict.ACCEPTED)
        rows = np.flatnonzero(accepted)
        columns = [rows, dealers[events.dealer[rows]], events.machine[rows], events.day[rows]]
        digest.update(combine([*columns, *([parts[events.part[rows]]] if events is records.repairs else [])]).data)
        for patch in events.patches:
            digest.update(np.sort(pd.util.hash_pandas_object(patch[accepted[patch.index]])).data)
    return digest.hexdigest()


def _outcomes(records: Resolution, shown: pd.DataFrame, new_loads: Sequence[int]) -> Counter[str]:
    is_new = np.append(records.versions.table["load_id"].isin(new_loads), False)
    outcomes = Counter(shown.loc[is_new[shown["version"]] & (shown["state"] != "corrected"), "state"])
    for events in (records.readings, records.repairs):
        counts = events.having(Verdict.ACCEPTED, Verdict.JOINED, Verdict.DUPLICATE, Verdict.CORRECTED)
        counts &= is_new[events.version] & ~events.repeats
        outcomes.update(added=int((counts & ~events.corrects).sum()), corrected=int((counts & events.corrects).sum()))
    for register in records.registers:
        rows = register.statements
        new, again = is_new[rows["version"]], rows.duplicated(register.key).to_numpy()
        changed = rows["meaning"] != rows.groupby(register.key)["meaning"].shift(fill_value=0)
        outcomes.update(added=int((new & ~again).sum()), corrected=int((new & again & changed).sum()))
    return outcomes
