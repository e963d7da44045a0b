"""Bringing ``findings``, ``rejected_rows`` and ``dealer_status`` up to date with the loads."""

import hashlib
import json
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, insert, select

from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import LoadState, dealer_totals, loads, record_state, set_aside
from pipeline.records.arrays import Array, stacked
from pipeline.records.decisions import Decisions, keep_for_next_publication
from pipeline.records.doubts import Doubts
from pipeline.records.meaning.lasting import lasting_findings
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.plans import PLAN_COUNTS
from pipeline.records.resolve.registers import RegisterRows
from pipeline.records.status.absences import Absences
from pipeline.records.status.holds import check_loads, list_findings
from pipeline.records.status.in_service import InService
from pipeline.records.status.rejections import (
    SHOWN,
    match_sent_back,
    open_invalid_rows,
    set_aside_events,
    waiting_lines,
    waiting_sales,
)
from pipeline.records.status.totals import dealer_table
from pipeline.records.store.row_hashes import column_hash, combine

COUNTING = (LoadState.LEGACY, LoadState.PROVISIONAL, LoadState.CHECKED)


def active_load_ids(connection: Connection) -> list[int]:
    """Return the loads that count: those that have passed the check of meaning, and have not been withdrawn."""
    query = select(loads.c.load_id).where(loads.c.withdrawn_at.is_(None), loads.c.state.in_(COUNTING))
    return list(connection.scalars(query.order_by("load_id")))


def records_version(connection: Connection) -> str:
    """Return a text that changes when the records in force may have. A resend with nothing new leaves it as it is."""
    active = _digest_of_loads(active_load_ids(connection))
    return connection.scalar(select(record_state.c.version).where(record_state.c.loads == active)) or active


def is_reconciled(connection: Connection, decisions: Decisions) -> bool:
    live = select(*loads.c["load_id", "state", "accepted"]).where(loads.c.withdrawn_at.is_(None))
    rows = connection.execute(live.where(loads.c.state != LoadState.DROPPED).order_by("load_id")).all()
    held = [row.load_id for row in rows if row.state not in COUNTING]
    decisions = replace(decisions, held=held, accepted=[row.load_id for row in rows if row.accepted])
    active = _digest_of_loads([row.load_id for row in rows if row.state in COUNTING])
    return connection.execute(select(*record_state.c["loads", "decisions"])).first() == (active, decisions.as_json())


def reconcile(connection: Connection, decisions: Decisions, counted: Collection[int] = ()) -> Counter[str]:
    """Check the new loads, and judge every row afresh.

    Returns:
        Of the loads that count and are not among ``counted``, how many rows were added, corrected and so on.
    """
    records = check_loads(connection, decisions)
    decisions, load_ids = records.decisions, active_load_ids(connection)
    shown, invalid = _set_aside(records)
    if match_sent_back(connection, records.versions, shown):
        records = Resolution(connection, load_ids, decisions)
        shown, invalid = _set_aside(records)
    absences = Absences(records, invalid)
    service = InService(records, absences)
    for table in (set_aside, dealer_totals, record_state):
        connection.execute(delete(table))
    names = records.dealer_keys.map(records.dealer_names).to_numpy(object)
    insert_frame(connection, set_aside, shown.drop(columns="version").assign(dealer=names[shown["dealer"]]))
    insert_frame(connection, dealer_totals, dealer_table(records, shown, service))
    list_findings(connection, records, [*lasting_findings(records, absences), *service.findings()])
    repaired = records.repaired_parts(records.repairs.having(Verdict.ACCEPTED))
    inferred = sorted(records.model_names[key] for key in set(repaired["model_key"]) - records.catalogue.models)
    state = {"loads": _digest_of_loads(load_ids), "decisions": decisions.as_json()}
    state |= {"version": _digest_of_records(records, repaired, absences), "inferred_models": json.dumps(inferred)}
    connection.execute(insert(record_state), state)
    keep_for_next_publication(connection, decisions)
    return _outcomes(records, shown, [number for number in load_ids if number not in counted])


def _set_aside(records: Resolution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return all rows that do not count, and the unreadable ones in full."""
    invalid = open_invalid_rows(records.connection, records)
    events = [set_aside_events(records, each) for each in (records.readings, records.repairs)]
    return stacked([*events, invalid[SHOWN], *waiting_lines(records), waiting_sales(records)]), invalid


def _digest_of_loads(load_ids: Sequence[int]) -> str:
    return hashlib.sha256(repr(load_ids).encode()).hexdigest()


def _digest_of_records(records: Resolution, repaired: pd.DataFrame, absences: Absences) -> str:
    digest = hashlib.sha256()
    for table in _tables_in_force(records, repaired):
        digest.update(np.sort(pd.util.hash_pandas_object(table, index=False)).data if len(table) else b"-")
    spellings = [records.model_names, {key: records.part_names[key] for key in records.known_parts()}]
    missing = sorted({(records.dealer_keys[each.dealer], each.first, each.last) for each in absences.periods})
    digest.update(json.dumps([spellings, records.decisions.warranty], sort_keys=True).encode())
    digest.update(repr([records.newest_day, missing, Doubts(records).digest()]).encode())
    dealers = column_hash(pd.Series(records.dealer_keys.map(records.dealer_names)), exact=True)
    for events in (records.readings, records.repairs):
        for hashes in _hashes_of_events(records, events, dealers):
            digest.update(hashes.data)
    digest.update(_hashes_of_sales(records, dealers).data)
    return digest.hexdigest()


def _hashes_of_events(records: Resolution, events: Events, dealers: Array) -> Iterator[Array]:
    """Yield hashes of the readings or repairs that count, and then of the corrections to them."""
    accepted = events.having(Verdict.ACCEPTED)
    rows = np.flatnonzero(accepted)
    columns = [rows, dealers[events.dealer[rows]], events.machine[rows], events.day[rows], events.unit[rows]]
    if events is records.readings:
        yield combine([*columns, records.is_in(events, rows, "per_period")])
    else:
        yield combine([*columns, column_hash(pd.Series(records.part_keys))[events.part[rows]]])
    for patch in events.patches:
        yield np.sort(pd.util.hash_pandas_object(patch[accepted[patch.index]]))


def _hashes_of_sales(records: Resolution, dealers: Array) -> Array:
    sales = records.sales
    rows, parts = sales.live(), column_hash(pd.Series(sales.part_keys))
    return combine([rows, dealers[sales.dealer[rows]], parts[sales.part[rows]], sales.quantity[rows].view(np.int32)])


def _tables_in_force(records: Resolution, repaired: pd.DataFrame) -> list[pd.DataFrame]:
    """Return all that counts but readings and repairs, without where it came from."""
    listed = records.catalogue.table.index.to_frame(index=False)
    returns = records.returns[records.returns["unmatched"] != records.returns["quantity"]]
    return [
        records.machines,
        records.catalogue.terms(pd.concat([listed, repaired]).drop_duplicates()),
        records.catalogue.price_list.reset_index(),
        records.estimates[["expert", "model_key", "part_no_key", "per_100_machines_year"]],
        repaired,
        records.plans.loc[~records.plans["waiting"], ["model_key", "dealer_key", "planned_for", *PLAN_COUNTS]],
        records.stock.counts,
        records.orders.lines[["dealer_key", "newest", "open_qty", "order_no", "ordered_on", "due_on"]],
        returns[["machine", "part_key", "day", "quantity", "record", "position_key"]],
        records.fluids[["dealer", "part_key", "day", "quantity"]],
        records.waiting_repairs,
    ]


def _outcomes(records: Resolution, shown: pd.DataFrame, new_loads: Sequence[int]) -> Counter[str]:
    is_new = np.append(records.versions.table["load_id"].isin(new_loads), False)
    outcomes = Counter(shown.loc[is_new[shown["version"]] & (shown["state"] != "corrected"), "state"])
    for events in (records.readings, records.repairs):
        counts = (events.verdict >= Verdict.ACCEPTED) & (events.verdict <= Verdict.CORRECTED)
        counts &= is_new[events.version] & ~events.repeats
        outcomes.update(added=int((counts & ~events.corrects).sum()), corrected=int((counts & events.corrects).sum()))
    outcomes.update(returned=int((is_new[records.returns["version"]] & (records.returns["unmatched"] == 0)).sum()))
    outcomes.update(_outcomes_of_sales(records, is_new))
    for kind, register in records.registers.items():
        outcomes.update(_outcomes_of_register(register, shown.loc[shown["kind"] == kind, "row_id"], is_new))
    return outcomes


def _outcomes_of_register(register: RegisterRows, set_aside_rows: pd.Series, is_new: Array) -> dict[str, int]:
    """A row is added if it is the first about its subject. It corrects if it says something else of a known one."""
    rows = register.statements[~register.statements["row_id"].isin(set_aside_rows)]
    if register.adds_up:  # Only a later file corrects such a row, and in a folder it is that dealer's.
        about = [*register.key, "sender"]
        known = (rows["version"] > rows.groupby(about)["version"].transform("min")).to_numpy()
        changed = ~rows.duplicated([*about, "meaning"])
    else:
        known = rows.duplicated(register.key).to_numpy()
        changed = rows["meaning"] != rows.groupby(register.key)["meaning"].shift(fill_value=0)
    new = is_new[rows["version"]]
    return {"added": int((new & ~known).sum()), "corrected": int((new & known & changed).sum())}


def _outcomes_of_sales(records: Resolution, is_new: Array) -> dict[str, int]:
    """Each old revision stands for one new row that corrects, if a new row has its id or its part and month."""
    sales = records.sales
    new, old = is_new[sales.version], np.flatnonzero(sales.verdict == Verdict.CORRECTED)
    counted = np.flatnonzero(new & np.isin(sales.verdict, (Verdict.ACCEPTED, Verdict.CORRECTED, Verdict.CANCELLED)))

    def subjects(rows: Array) -> Array:
        month = combine([sales.part[rows], sales.day[rows]])
        return combine([sales.dealer[rows], np.where(sales.month_total[rows], month, sales.record[rows])])

    corrected = min(int(pd.Index(subjects(old)).isin(subjects(counted)).sum()), len(counted)) if len(old) else 0
    returned = int((new & (sales.verdict == Verdict.RETURNED)).sum())
    return {"added": len(counted) - corrected, "corrected": corrected, "returned": returned}
