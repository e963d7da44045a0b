"""What a job prints when it ends."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from sparenorms.cli.output import print_pairs, print_table, printable

if TYPE_CHECKING:
    from pipeline.job.outcome import Outcome

MOVED_NORMS = 5
"""Enough to see whether a change is a single part's or everyone's. `norm_changes` has them all."""
_NORM_COLUMNS: tuple[str, ...] = ("model", "part_no", "name", "per_100_machines_year", "low", "high", "basis")
_HINTS = (
    "query what_to_order",
    "status",
    "show norms --where is_recommended=true",
    "show stock --dealer 'Demo South'",
    "backtest",
)
_CHANGE_COLUMNS = ("model", "part_no", "name", "norm_before", "norm_now", "change_percent")


def print_summary(outcome: "Outcome") -> None:
    print_pairs(outcome.account())
    if outcome.publication_id is None:
        return
    tables = [("The highest norms, with their 90% ranges", _NORM_COLUMNS, outcome.standing.top_norms)]
    if outcome.published:
        tables.append(("The norms that moved most", _CHANGE_COLUMNS, outcome.standing.moved_norms[:MOVED_NORMS]))
    for title, columns, rows in tables:
        if rows:
            print(f"\n{title}")
            print_table(columns, [[row[column] for column in columns] for row in rows])


def print_next_steps(inbox: Path, db: str | None) -> None:
    """``db`` is the URL that later commands must be given, if they need one."""
    from pipeline.database.address import describe, parse_url

    option = ""
    if db:
        url = parse_url(db)
        option = f" --db {shlex.quote(db if url.drivername == 'sqlite' else describe(url))}"
    print(f"\nAll of this is simulated. The files in {inbox} are templates for your own. To try next:")
    for words in _HINTS:
        print(printable(f"  sparenorms {words}{option}"))
