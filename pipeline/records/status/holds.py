"""Putting new loads through the check of meaning, and listing what it found."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Row, delete, insert, select, update

from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import LoadState, inbox_files, listed_findings, load_findings, loads
from pipeline.records.decisions import Decisions
from pipeline.records.findings import Finding, Kind, in_words
from pipeline.records.meaning import tables
from pipeline.records.meaning.history import check_history
from pipeline.records.meaning.meters import check_meters
from pipeline.records.meaning.registers import check_registers
from pipeline.records.resolve.events import Verdict
from pipeline.records.resolve.resolution import Resolution

HELD_BACK, OPEN, ACCEPTED = "held back", "open", "accepted"
"""The states of a finding."""
_TO_CHECK = (LoadState.UNCHECKED, LoadState.HELD_BACK, LoadState.PROVISIONAL)


def _live_loads(connection: Connection) -> dict[int, Row[Any]]:
    query = select(*loads.c["load_id", "file", "dealer", "dealer_key", "state", "accepted"]).order_by(loads.c.load_id)
    query = query.where(loads.c.withdrawn_at.is_(None), loads.c.state != LoadState.DROPPED)
    return {load.load_id: load for load in connection.execute(query)}


def store_findings(connection: Connection, load_id: int, findings: list[Finding]) -> None:
    connection.execute(delete(load_findings).where(load_findings.c.load_id == load_id))
    if rows := [{"load_id": load_id, "number": n, "finding": each.as_json()} for n, each in enumerate(findings)]:
        connection.execute(insert(load_findings), rows)


def stored_findings(connection: Connection) -> dict[int, list[Finding]]:
    found = defaultdict(list)
    for load_id, _, text in connection.execute(select(load_findings).order_by("load_id", "number")):
        found[load_id].append(Finding.from_json(text))
    return found


def doubted_loads(connection: Connection) -> set[int]:
    """Return the loads that have a finding, and are neither accepted nor legacy."""
    found = loads.c.load_id.in_(select(load_findings.c.load_id)) | loads.c.load_id.in_(
        select(listed_findings.c.load_id)
    )
    query = select(loads.c.load_id).where(found, loads.c.accepted.is_not(True), loads.c.state != LoadState.LEGACY)
    return set(connection.scalars(query))


def check_loads(connection: Connection, decisions: Decisions) -> Resolution:
    """Decide which of the new and the held-back loads count. Return the records without those held back.

    All are judged together, so their order does not matter. Whenever one is held back, the rest are judged again
    without it: a false register must not condemn the repairs that disagree with it.
    """
    known, stored = _live_loads(connection), stored_findings(connection)
    waiting = {number for number, load in known.items() if load.state in _TO_CHECK}
    accepted = [number for number, load in known.items() if load.accepted]
    found = {number: [each for each in stored[number] if each.kind in tables.KINDS] for number in waiting}
    held = {number for number in waiting if any(each.sure for each in found[number])} - set(accepted)
    while True:
        decisions = replace(decisions, accepted=accepted, held=sorted(held))
        records = Resolution(connection, [number for number in known if number not in held], decisions)
        judged = records.versions.table["load_id"].isin(waiting).to_numpy()
        news = list(check_registers(records, judged))
        if judged.any() and not _condemned(news, accepted):
            news += [*check_history(records, judged), *check_meters(records, judged)]
        condemned = _condemned(news, accepted)
        for finding in news:
            if finding.load_id is not None and (not condemned or finding.load_id in condemned):
                found[finding.load_id].append(finding)
        if not condemned:
            break
        held |= condemned

    names, unsettled = _names(known), _mostly_unregistered(records)
    for number in sorted(waiting):
        state = LoadState.HELD_BACK if number in held else LoadState.CHECKED
        if number in unsettled and not known[number].accepted:
            state = LoadState.PROVISIONAL
        reasons = [_reason(each, known[number].file, names[number]) for each in found[number] if each.sure]
        values = {"state": state, "held_for": " ".join(reasons) if number in held else None}
        connection.execute(update(loads).where(loads.c.load_id == number), values)
        if found[number] != stored[number]:
            store_findings(connection, number, found[number])
    return records


def _condemned(findings: list[Finding], accepted: list[int]) -> set[int]:
    return {int(each.load_id) for each in findings if each.sure and each.load_id is not None} - set(accepted)


def _mostly_unregistered(records: Resolution) -> set[int]:
    load_ids, balance = records.versions.table["load_id"], np.zeros(len(records.versions.table) + 1)
    for events in (records.readings, records.repairs):
        balance += np.bincount(events.version + 1, events.having(Verdict.NO_MACHINE) - 0.5, len(balance))
    return set(load_ids[balance[1:] > 0])


def _names(known: dict[int, Row[Any]]) -> dict[int, str]:
    """Return how a command names each load: by its file, or by its number if the file has a newer load."""
    newest = {load.file: number for number, load in known.items()}
    return {
        number: load.file if newest[load.file] == number and load.file[0].isalpha() else str(number)
        for number, load in known.items()
    }


def _reason(finding: Finding, file: str, name: str) -> str:
    where = ", ".join(filter(None, [finding.place, f"line {finding.line}" if finding.line else ""]))
    return f"{where}: " * bool(where) + " ".join(in_words(finding, file, name))


def list_findings(connection: Connection, records: Resolution, lasting: Iterable[Finding]) -> None:
    """Rewrite ``listed_findings``. Of a doubt that every file of a dealer raises again, the newest is listed."""
    known, stored = _live_loads(connection), stored_findings(connection)
    query = select(*inbox_files.c["file", "dealer", "reason"]).where(inbox_files.c.state == HELD_BACK)
    unreadable = connection.execute(query.where(inbox_files.c.unfinished.is_not(True)).order_by("file"))
    findings = [Finding(Kind.UNREADABLE, {"reason": why}, sure=True, file=f, dealer=d) for f, d, why in unreadable]
    latest: dict[object, Finding] = {}
    for number, load in known.items():
        for finding in (each for each in stored[number] if each.sure or load.state != LoadState.HELD_BACK):
            recurs = finding.kind in (Kind.UNREAD_COLUMN, Kind.UNKNOWN_WORDS)
            about = (finding.kind, finding.subject, finding.facts.get("words"), load.dealer_key)
            latest[about if recurs else len(latest)] = finding
    names, rows = _names(known), []
    for finding in [*findings, *latest.values(), *lasting]:
        row: dict[str, Any] = {
            "file": finding.file,
            "dealer": finding.dealer,
            "state": HELD_BACK if finding.sure else OPEN,
        }
        name = ""
        if finding.load_id is not None:
            load, name = known[finding.load_id], names[finding.load_id]
            sender = records.dealer_names.get(load.dealer_key, load.dealer)
            row |= {"file": load.file, "dealer": finding.dealer or sender}
            row |= {"state": ACCEPTED} if load.accepted else {}
        seen, advice = in_words(finding, row["file"] or "", name)
        row |= {"kind": finding.kind.value, "finding": seen, "subject": finding.subject, "place": finding.place}
        row |= {"advice": "Nothing: the file has been accepted." if row["state"] == ACCEPTED else advice}
        rows.append(row | {"line": finding.line, "row_count": finding.rows, "load_id": finding.load_id})
    rows.sort(
        key=lambda row: ((HELD_BACK, OPEN, ACCEPTED).index(row["state"]), list(Kind).index(Kind(str(row["kind"]))))
    )
    connection.execute(delete(listed_findings))
    insert_frame(connection, listed_findings, pd.DataFrame(rows).assign(number=range(1, len(rows) + 1)))
