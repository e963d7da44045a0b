"""The text of ``sparenorms status``."""

from collections import Counter
from typing import Any

import sqlalchemy as sa

from pipeline.common.text import counted
from pipeline.database.address import describe
from pipeline.database.query.reader import read_view, select_view
from pipeline.job.last_run import LastRun, read_last_run
from pipeline.job.status import Status, read_status
from pipeline.job.wording import breakdown_lines, finding_lines, listed, result_lines
from sparenorms.cli.output import print_pairs, print_table, readable

_DEALER_COLUMNS = ("dealer", "reported_through", "days_late", "is_late", "machines", "rows_accepted", "rows_rejected")
_OF_A_FLEET = ("days_late", "is_late", "machines")


def print_status(connection: sa.Connection) -> None:
    publications = read_view(connection, "publication_history")
    current = next((row for row in publications if row["is_current"]), None)
    now = read_status(connection)
    dealers = now.dealers
    print_pairs(
        [
            ("Database", describe(connection.engine.url)),
            *_last_run(read_last_run(connection)),
            *breakdown_lines(now),
            *(_publication(connection, current, publications[-1]) if current else [("Publication", "None yet.")]),
            *(result_lines(now) if current else []),
            *_loads(connection, current),
            *_rows(connection, now),
            *listed("Held back", [f"{row['file']}: {row['reason']}" for row in now.held_files], view="rejected_rows"),
            *finding_lines(now),
            *(("Unreachable", f"{row['dealer']}: {row['source_error']}") for row in dealers if row["source_error"]),
        ]
    )
    if dealers:
        print()
        dealers.sort(key=lambda row: not row["is_late"])
        columns = [name for name in _DEALER_COLUMNS if now.has_register or name not in _OF_A_FLEET]
        print_table(columns, [[row[name] for name in columns] for row in dealers])


def _last_run(last: LastRun | None) -> list[tuple[str, str]]:
    if last and last.is_unfinished:
        return [("Last run", f"began {readable(last.started_at)}, and is still going or was stopped")]
    if last and last.ended_at:
        ended = readable(last.ended_at)
        return [("Last run", f"failed {ended}: {last.error}" if last.error else f"succeeded {ended}")]
    return []


def _publication(connection: sa.Connection, current: dict[str, Any], newest: dict[str, Any]) -> list[tuple[str, str]]:
    words = f"{current['publication_id']}, as of {current['as_of']}, made {readable(current['created_at'])}"
    if current is not newest:
        words += f". It was restored: the newest is {newest['publication_id']}"
    norms = select_view(connection, "current_norms", {"is_recommended": True}).order_by(None).subquery()
    parts, models = connection.execute(
        sa.select(sa.func.count(norms.c.part_no.distinct()), sa.func.count(norms.c.model.distinct()))
    ).one()
    return [
        ("Publication", words),
        *([("Norms", f"{counted(parts, 'part')} on {counted(models, 'machine model')}")] if parts else []),
        *(("Note", note) for note in (current["notes"] or "").splitlines()),
    ]


def _loads(connection: sa.Connection, current: dict[str, Any] | None) -> list[tuple[str, str]]:
    loads = read_view(connection, "loaded_files")
    if not loads:
        return [("Loads", "None yet.")]
    withdrawn = sum(load["withdrawn_at"] is not None for load in loads)
    words = f"{len(loads):,}, the last on {readable(max(load['loaded_at'] for load in loads))}"
    lines = [("Loads", f"{words}; {withdrawn:,} withdrawn" if withdrawn else words)]
    if current:
        times = (load["withdrawn_at"] or load["loaded_at"] for load in loads)
        if newer := sum(time.replace(microsecond=0) > current["created_at"] for time in times):
            lines.append(("Since then", f"{counted(newer, 'file')} loaded or withdrawn, and not yet published."))
    return lines


def _rows(connection: sa.Connection, now: Status) -> list[tuple[str, str]]:
    state = select_view(connection, "rejected_rows").order_by(None).subquery().c.state
    counts = Counter(dict(connection.execute(sa.select(state, sa.func.count()).group_by(state)).all()))
    accepted = now.total("rows_accepted")
    words = f"{accepted:,} accepted from dealers, {counts['rejected']:,} rejected, {counts['waiting']:,} waiting"
    if now.waiting_repairs:
        words += f" (counted as demand meanwhile: {counted(now.waiting_repairs, 'repair')})"
    if counts["held back"]:
        words += f"; {counted(counts['held back'], 'file')} held back"
    return [("Rows", f"{words}. `sparenorms show rejected_rows` says why." if counts else words)]
