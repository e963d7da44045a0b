"""Rejected and waiting rows: why each is set aside, and which the dealer has corrected or sent back."""

from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, delete, select

from pipeline.common.text import key_of, origin_label
from pipeline.database.bulk import insert_frame, read_frame
from pipeline.database.tables.records import loads, mended_rows, returned_rows, set_aside
from pipeline.records.arrays import NO_DAY, Array, days_of, each_text, keys_of, stacked
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.codes import nearest_codes
from pipeline.records.resolve.events import Events, Verdict
from pipeline.records.resolve.registers import NO_DEALER, REGISTERS
from pipeline.records.store.blocks import Blocks
from pipeline.records.store.file_versions import FileVersions
from pipeline.records.store.row_hashes import column_hash


def open_invalid_rows(connection: Connection, records: Resolution) -> pd.DataFrame:
    """Return the unreadable rows that no later file has mended.

    Beside the columns of ``set_aside`` they have ``version``, ``machine``, ``day`` and ``of_failures``.
    """
    blocks = Blocks(connection, "invalid")
    first = records.versions.first_version("invalid", blocks.size)
    active = np.flatnonzero(first >= 0)
    rows = blocks.cells(active, ["kind", "reason", "machine_id", "record_id", "dated_on"]).assign(version=first[active])
    machine = rows["machine"] = records.register.numbers(records.codes.keys("machine_id", rows["machine_id"]))
    sender = records.senders[rows["version"]]
    rows["dealer"] = np.where(sender >= 0, sender, records.machine_dealer[machine])
    rows["place"], rows["load_id"] = blocks.origin(active, "place"), blocks.origin(active, "load_id")
    rows["dated"] = _dated(blocks.origin(active, "layout"))
    rows = rows[~(_left_out(records, rows) | _sent_again(records, rows))].reset_index()
    rows = rows.assign(day=days_of(rows["dated_on"]), of_failures=rows["dated"] & (rows["kind"] == "repairs"))
    return rows.assign(kind="invalid", state="rejected")


def _left_out(records: Resolution, rows: pd.DataFrame) -> Array:
    """Find the rows that a later file lacks, though it has all the valid rows that stood beside them.

    For a register, or a table without a valid row, a later version of the same file will do.
    """
    versions, invalid = records.versions.table, records.versions.contents("invalid")
    contents = {kind: records.versions.contents(kind) for kind in rows["kind"].unique()}
    mended = np.zeros(len(rows), bool)
    for (version, kind), places in rows.groupby(["version", "kind"]).indices.items():
        later = versions.iloc[version + 1 :]
        later = later[later["sender"] == versions.loc[version, "sender"]]
        successors = contents[kind].covering(version, later.index.to_numpy())
        if kind in REGISTERS or version not in contents[kind].versions:
            same_file = (later[["file", "member"]] == versions.loc[version, ["file", "member"]]).all(axis="columns")
            successors = np.union1d(successors, later.index[same_file])
        mended[places] = invalid.times(rows.index.to_numpy()[places], successors) < len(successors)
    return mended


def _sent_again(records: Resolution, rows: pd.DataFrame) -> Array:
    """Find the rows whose record has a valid revision that is newer than they are."""
    repairs = records.repairs
    asked = pd.DataFrame({"record": column_hash(rows["record_id"]), "dealer": rows["dealer"].to_numpy()})
    named = (rows["kind"] == "repairs").to_numpy() & (asked["record"] != 0).to_numpy()
    if not named.any():
        return np.asarray(named)
    found = np.flatnonzero(pd.Series(repairs.record).isin(asked.loc[named, "record"]))
    valid = pd.DataFrame({name: getattr(repairs, name)[found] for name in ("record", "dealer", "version")})
    asked["dated"], valid["dated"] = rows["dated"].to_numpy(), _dated(repairs.blocks.origin(found, "layout"))
    newest = valid.groupby(["record", "dealer", "dated"], as_index=False)["version"].max()
    return np.asarray(named & (asked.merge(newest, how="left")["version"].to_numpy() > rows["version"].to_numpy()))


def _dated(layouts: Array) -> Array:
    """Tell tables of failures from tables of details: a row of the one does not mend a row of the other."""
    return each_text(pd.Series(layouts), lambda layout: "failed_on" in layout, False, bool)


SHOWN = ["kind", "row_id", "load_id", "place", "dealer", "state", "reason", "version"]
"""The columns of ``set_aside``, with ``dealer`` still a number, and the file version."""
_OF_PARTS = (Verdict.NO_PARTNER, Verdict.NO_PART, Verdict.DESTROYED_PART, Verdict.TOO_MANY)
_DESTROYED = "looks destroyed by Excel, which took it for a date or a number: export the column as text"


def set_aside_events(records: Resolution, events: Events) -> pd.DataFrame:
    """Return the readings or repairs that do not count, with the columns ``SHOWN``."""
    rows = np.flatnonzero(events.verdict >= Verdict.CORRECTED)
    verdict = events.verdict[rows]
    subjects = {
        "verdict": verdict,
        "machine": np.where(verdict == Verdict.CORRECTED, -1, events.machine_name[rows]),
        "number": np.where(verdict == Verdict.CORRECTED, -1, events.machine[rows]),
        "part": np.where(np.isin(verdict, _OF_PARTS), events.part_name[rows], -1),
        "dated": events.day[rows] != NO_DAY,
    }
    cases = pd.DataFrame(subjects)
    case: Array = cases.groupby(list(subjects), sort=False).ngroup().to_numpy()
    cases = cases.drop_duplicates()
    reasons = [_reason(records, *subject) for subject in cases.itertuples(index=False, name=None)]
    unknown = cases["verdict"].isin([Verdict.NO_MACHINE, Verdict.NO_PART]).to_numpy()
    cases, hints = cases[unknown], np.full(len(reasons), "", object)
    hints[unknown] = _hints(records, records.names.machine_key[cases["machine"]], records.names.part_key[cases["part"]])
    return pd.DataFrame(
        {
            "kind": events.kind,
            "row_id": rows,
            "load_id": events.blocks.origin(rows, "load_id"),
            "place": events.blocks.origin(rows, "place"),
            "dealer": events.dealer[rows],
            "state": np.array([each.state for each in Verdict], object)[verdict],
            "reason": (np.array(reasons, object) + hints)[case],
            "version": events.version[rows],
        }
    )


def waiting_sales(records: Resolution) -> pd.DataFrame:
    """Return the returns over the counter that found no sale, with the columns ``SHOWN``."""
    sales = records.sales
    rows = np.flatnonzero(sales.verdict == Verdict.NO_PARTNER)
    reasons = [
        f"waiting for the sale that this returns: {-pieces:g} of part '{part}' are not in the year's sales before it"
        for pieces, part in zip(sales.quantity[rows], records.names.spelling[sales.part_name[rows]], strict=True)
    ]
    origin = {name: sales.blocks.origin(rows, name) for name in ("load_id", "place")}
    waiting = pd.DataFrame({"row_id": rows, "dealer": sales.dealer[rows], "version": sales.version[rows], **origin})
    return waiting.assign(kind="sales", state="waiting", reason=np.array(reasons, object))[SHOWN]


def waiting_lines(records: Resolution) -> list[pd.DataFrame]:
    """Return the returns, plans, counts and orders that wait, with the columns ``SHOWN``."""
    returns = records.returns[records.returns["unmatched"] > 0].reset_index()
    frames = []
    if len(returns):
        machine_keys = records.codes.keys("machine_id", returns["machine_id"])
        reasons = [*map(_return_reason, returns.itertuples())]
        hints = _hints(records, machine_keys, returns["part_key"].to_numpy())
        frames.append(returns.assign(kind="returns", reason=np.array(reasons, object) + hints))
    for kind, rows in records.waiting_rows().items():
        if len(rows):
            answering = rows["sender"].where(rows["sender"] != "", rows["dealer_key"]).replace("", key_of(NO_DEALER))
            dealer = records.dealer_keys.get_indexer(answering)
            frames.append(rows.assign(kind=kind, reason=_unknown_code(records, rows), dealer=dealer))
    return [rows.assign(state="waiting")[SHOWN] for rows in frames]


def _unknown_code(records: Resolution, rows: pd.DataFrame) -> pd.Series:
    if "part_no" not in rows:
        hints = _nearest(rows["model_key"].to_numpy(), records.model_names)
        return "waiting for the register: model '" + rows["model"] + "' is unknown" + hints
    hints = _nearest(rows["newest"].to_numpy(), {key: records.part_names[key] for key in records.known_parts()})
    return "waiting for the catalogue: part '" + rows["part_no"] + "' is unknown" + hints


def _return_reason(line: Any) -> str:
    if line.machine < 0 and line.machine_id:
        return f"waiting for the register: machine '{line.machine_id}' is unknown"
    return (
        f"waiting for the issue that this returns: {line.unmatched:g} of part '{line.part_no or ''}' are not among the "
        "machine's repairs of the year before; if issues are written as negative numbers, set negative_issues = true"
    )


def _hints(records: Resolution, machine_keys: Array, part_keys: Array) -> Array:
    """Name the nearest registered machine for an unknown one, or else the nearest of its model's parts."""
    hints, machines = np.full(len(machine_keys), "", object), records.machines
    number = records.register.numbers(machine_keys)
    if (unknown := (number < 0) & (machine_keys != "")).any():
        registered = dict(zip(machines["machine_id_key"], machines["machine_id"], strict=True))
        hints[unknown] = _nearest(machine_keys[unknown], registered)
    known = np.flatnonzero(number >= 0)
    for model, own in pd.Series(known).groupby(machines["model_key"].to_numpy()[number[known]]):
        parts = records.catalogue.table.loc[model].index if model in records.catalogue.models else ()
        hints[own] = _nearest(part_keys[own], {key: records.part_names[key] for key in parts})
    return hints


def _nearest(keys: Array, spellings: dict[str, str]) -> Array:
    at, distinct = pd.factorize(keys)
    found = zip(distinct, nearest_codes(list(distinct), spellings), strict=True)
    hints = [f"; the nearest known is '{spellings[near]}'" if near and near != key else "" for key, near in found]
    return np.asarray(np.array(hints, object)[at])


def _reason(records: Resolution, verdict: int, machine: int, number: int, part: int, dated: bool) -> str:
    machine_id, part_no = records.names.spelling[[machine, part]]
    match Verdict(verdict):
        case Verdict.NO_PARTNER:
            given = {"machine_id": machine >= 0, "part_no": part >= 0, "failed_on": dated}
            lacking = " and ".join(name for name, present in given.items() if not present)
            return f"waiting for a matching row with the same record_id that gives {lacking}"
        case Verdict.NO_MACHINE:
            return f"waiting for the register: machine '{machine_id}' is unknown"
        case Verdict.NO_PART:
            return (
                f"waiting for the catalogue: part '{part_no}' is unknown for model {records.machines['model'][number]}"
            )
        case Verdict.DESTROYED_MACHINE:
            return f"machine_id '{machine_id}' {_DESTROYED}"
        case Verdict.DESTROYED_PART:
            return f"part_no '{part_no}' {_DESTROYED}"
        case Verdict.TOO_EARLY:
            day = records.machines["commissioned_on"][number].date()
            return f"failed_on is before machine '{machine_id}' was commissioned on {day}"
        case Verdict.TOO_LATE:
            day = records.machines["retired_on"][number].date()
            return f"failed_on is after machine '{machine_id}' was retired on {day}"
        case Verdict.TOO_MANY:
            return (
                f"quantity is far above what machine '{machine_id}' can take of part '{part_no}': correct it, or "
                "qty_per_machine in the parts table, or accept the file"
            )
    return "a later row has the same record_id"


_ORIGIN = ["kind", "row_id", "load_id", "place", "state"]


def match_sent_back(connection: Connection, versions: FileVersions, shown: pd.DataFrame) -> bool:
    """Note in ``mended_rows`` the rows that came back changed, and tell whether there were any.

    They are looked for among the rows that are set aside now, which is ``shown``, or were before this run.
    """
    returned = read_frame(connection, select(returned_rows))
    if returned.empty:
        return False
    connection.execute(delete(returned_rows))
    rows = stacked([shown[_ORIGIN], read_frame(connection, select(*set_aside.c[tuple(_ORIGIN)]))])
    rows = _with_origins(connection, rows[rows["state"] != "corrected"].drop_duplicates(["kind", "row_id"]), returned)
    pairs = rows.merge(
        returned.merge(versions.loads[["load_id", "sender"]]), on=["file", "line"], suffixes=("_own", "")
    )
    entitled = (pairs["sender_own"] == pairs["sender"]) | (pairs["sender_own"] == "") | (pairs["sender"] == "")
    pairs = pairs[entitled & (pairs["load_id"] > pairs["load_id_own"])]
    # Two versions of a file can each have a rejected row on the same line. Then both must come back.
    by_line = pairs.groupby(["load_id", "file", "line"])
    pairs = pairs[by_line["load_id_own"].transform("nunique") <= by_line["number"].transform("nunique")]
    mended = 0
    for (load_id, kind), own in pairs.groupby(["load_id", "kind"]):
        row_ids = np.unique(own["row_id"])
        changed = versions.contents(kind).times(row_ids, np.flatnonzero(versions.table["load_id"] == load_id)) == 0
        insert_frame(
            connection, mended_rows, pd.DataFrame({"load_id": load_id, "kind": kind, "row_id": row_ids[changed]})
        )
        mended += changed.sum()
    return bool(mended)


def _with_origins(connection: Connection, rows: pd.DataFrame, returned: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the files that ``returned`` names, and add their ``file``, ``line`` and ``sender``."""
    places = rows[["load_id", "place"]].drop_duplicates()
    places = places.merge(read_frame(connection, select(*loads.c["load_id", "file", "dealer"])))
    places["file"] = np.array([*map(origin_label, places["file"], places["place"])], object)
    places["sender"] = keys_of(places["dealer"])
    rows = rows.merge(places[places["file"].isin(returned["file"])]).sort_values("row_id").assign(line=0)
    for kind, own in rows.groupby("kind"):
        rows.loc[own.index, "line"] = Blocks(connection, kind).cells(own["row_id"].to_numpy(), ["line"])["line"].array
    return rows
