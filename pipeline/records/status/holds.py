"""Putting new loads through the check of meaning, and listing what it found."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Row, delete, insert, or_, select, update

from pipeline.database.bulk import insert_frame
from pipeline.database.tables.records import LoadState, inbox_files, listed_findings, load_findings, loads
from pipeline.records.arrays import Array
from pipeline.records.decisions import Decisions
from pipeline.records.findings import Finding, Kind, in_words
from pipeline.records.meaning import tables
from pipeline.records.meaning.history import check_history
from pipeline.records.meaning.meters import check_meters
from pipeline.records.meaning.registers import check_registers
from pipeline.records.meaning.supply import check_conflicts
from pipeline.records.resolution import Resolution
from pipeline.records.resolve.events import Verdict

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
    found = or_(*(loads.c.load_id.in_(select(table.c.load_id)) for table in (load_findings, listed_findings)))
    query = select(loads.c.load_id).where(found, loads.c.accepted.is_not(True), loads.c.state != LoadState.LEGACY)
    return set(connection.scalars(query))


def check_loads(connection: Connection, decisions: Decisions) -> Resolution:
    """Decide which of the new and the held-back loads count. Return the records without those held back."""
    known, stored = _live_loads(connection), stored_findings(connection)
    waiting = [number for number, load in known.items() if load.state in _TO_CHECK]
    found = {number: [each for each in stored[number] if each.kind in tables.KINDS] for number in waiting}
    decisions = replace(decisions, accepted=[number for number, load in known.items() if load.accepted])
    records = _judge_together(connection, list(known), decisions, found)
    _store_states(connection, records, known, found)
    for number in waiting:
        if found[number] != stored[number]:
            store_findings(connection, number, found[number])
    return records


def _judge_together(
    connection: Connection, load_ids: list[int], decisions: Decisions, found: dict[int, list[Finding]]
) -> Resolution:
    """Add to the findings of the loads in ``found``, and return the records without those that are surely wrong.

    All are judged together, so their order does not matter. Whenever one is held back, the rest are judged again
    without it: a false register must not condemn the repairs that disagree with it.
    """
    held = _condemned(chain.from_iterable(found.values()), decisions.accepted)
    while True:
        counting = [number for number in load_ids if number not in held]
        records = Resolution(connection, counting, replace(decisions, held=sorted(held)))
        news = _new_findings(records, records.versions.table["load_id"].isin(found).to_numpy())
        condemned = _condemned(news, decisions.accepted)
        for finding in news:
            if finding.load_id is not None and (not condemned or finding.load_id in condemned):
                found[finding.load_id].append(finding)
        if not condemned:
            return records
        held |= condemned


def _new_findings(records: Resolution, judged: Array) -> list[Finding]:
    """The registers come first, since everything else is measured against them."""
    news = list(check_registers(records, judged))
    if judged.any() and not _condemned(news, records.decisions.accepted):
        news += [*check_history(records, judged), *check_meters(records, judged), *check_conflicts(records, judged)]
    return news


def _store_states(
    connection: Connection, records: Resolution, known: dict[int, Row[Any]], found: dict[int, list[Finding]]
) -> None:
    names, unsettled = _names(known), _mostly_unregistered(records)
    for number, findings in found.items():
        load, is_held = known[number], number in records.decisions.held
        state = LoadState.HELD_BACK if is_held else LoadState.CHECKED
        if number in unsettled and not load.accepted:
            state = LoadState.PROVISIONAL
        reasons = [_reason(each, load.file, names[number]) for each in findings if each.sure]
        values = {"state": state, "held_for": " ".join(reasons) if is_held else None}
        connection.execute(update(loads).where(loads.c.load_id == number), values)


def _condemned(findings: Iterable[Finding], accepted: list[int]) -> set[int]:
    return {int(each.load_id) for each in findings if each.sure and each.load_id is not None} - set(accepted)


def _mostly_unregistered(records: Resolution) -> set[int]:
    """Return the loads with a file in which over half of the readings and repairs are of unknown machines."""
    load_ids = records.versions.table["load_id"]
    rows, unknown = np.zeros((2, len(load_ids) + 1))  # The first place is for version -1: in no load that counts.
    for events in (records.readings, records.repairs):
        rows += np.bincount(events.version + 1, minlength=len(rows))
        unknown += np.bincount(events.version[events.having(Verdict.NO_MACHINE)] + 1, minlength=len(rows))
    return set(load_ids[(2 * unknown > rows)[1:]])


def _names(known: dict[int, Row[Any]]) -> dict[int, str]:
    """Return how a command names each load: by its file, or by its number if the file has a newer load."""
    newest = {load.file: number for number, load in known.items()}
    return {
        number: load.file if newest[load.file] == number and load.file[0].isalpha() else str(number)
        for number, load in known.items()
    }


def _reason(finding: Finding, file: str, name: str) -> str:
    where = ", ".join(filter(None, [finding.place, f"line {finding.line}" if finding.line else ""]))
    words = " ".join(in_words(finding, file, name))
    return f"{where}: {words}" if where else words


def list_findings(connection: Connection, records: Resolution, lasting: Iterable[Finding]) -> None:
    """Rewrite ``listed_findings``: held-back files first, and accepted ones last."""
    known = _live_loads(connection)
    findings = [*_unreadable_files(connection), *_of_loads(known, stored_findings(connection)), *lasting]
    names = _names(known)
    rows = [_listed(records, finding, known, names) for finding in findings]
    rows.sort(key=lambda row: ((HELD_BACK, OPEN, ACCEPTED).index(row["state"]), list(Kind).index(Kind(row["kind"]))))
    connection.execute(delete(listed_findings))
    insert_frame(connection, listed_findings, pd.DataFrame(rows).assign(number=range(1, len(rows) + 1)))


def _unreadable_files(connection: Connection) -> list[Finding]:
    query = select(*inbox_files.c["file", "dealer", "reason"]).where(inbox_files.c.state == HELD_BACK)
    files = connection.execute(query.where(inbox_files.c.unfinished.is_not(True)).order_by("file"))
    return [
        Finding(Kind.UNREADABLE, {"reason": why}, sure=True, file=file, dealer=dealer) for file, dealer, why in files
    ]


def _of_loads(known: dict[int, Row[Any]], stored: dict[int, list[Finding]]) -> list[Finding]:
    """Of a doubt that every file of a dealer raises again, keep the newest. Of a held-back load, keep the cause."""
    latest: dict[object, Finding] = {}
    for number, load in known.items():
        for finding in (each for each in stored[number] if each.sure or load.state != LoadState.HELD_BACK):
            recurs = finding.kind in (Kind.UNREAD_COLUMN, Kind.UNKNOWN_WORDS, Kind.DOUBTFUL_CELLS)
            about = (finding.kind, finding.subject, finding.facts.get("words"), *finding.parts, load.dealer_key)
            latest[about if recurs else len(latest)] = finding
    return list(latest.values())


def _listed(records: Resolution, finding: Finding, known: dict[int, Row[Any]], names: dict[int, str]) -> dict[str, Any]:
    """Return a finding's row of ``listed_findings``."""
    file, dealer, name, state = finding.file, finding.dealer, "", HELD_BACK if finding.sure else OPEN
    if finding.load_id is not None:
        load, name = known[finding.load_id], names[finding.load_id]
        file, dealer = load.file, dealer or records.dealer_names.get(load.dealer_key, load.dealer)
        state = ACCEPTED if load.accepted else state
    seen, advice = in_words(finding, file or "", name)
    return {
        "file": file,
        "dealer": dealer,
        "state": state,
        "kind": finding.kind.value,
        "finding": seen,
        "subject": finding.subject,
        "place": finding.place,
        "advice": "Nothing: the file has been accepted." if state == ACCEPTED else advice,
        "line": finding.line,
        "row_count": finding.rows,
        "load_id": finding.load_id,
    }
