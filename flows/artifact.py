"""The page that a run leaves in Prefect, as Markdown. Users' text stays text."""

import re
from collections.abc import Iterable

from pipeline.job.outcome import Outcome

_MARKUP = re.compile(r"[\\`*_\[\]<>|&~#!$@]|:(?=//)|(?<=www)\.")


KEY = "sparenorms-run"


def failure_as_markdown(cause: str, outcome: Outcome | None = None) -> str:
    """``outcome`` is what the run had done by then, if that is known."""
    done = outcome.account() if outcome else []
    return "\n".join(["# The run failed", "", *_table(("", ""), [("Cause", cause), *done])]) + "\n"


def as_markdown(outcome: Outcome) -> str:
    lines = ["# What the run did", "", *_table(("", ""), outcome.account())]
    if outcome.published and (moved := outcome.standing.moved_norms):
        rows = [
            (row["model"], row["part_no"], row["name"] or "", f"{row['norm_before']:.4g}", f"{row['norm_now']:.4g}")
            for row in moved
        ]
        lines += ["", "## The norms that moved most", "", "In parts per 100 machines a year.", ""]
        lines += _table(("Model", "Part", "Name", "Before", "Now"), rows)
    return "\n".join(lines) + "\n"


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> list[str]:
    lines = [header, ("---",) * len(header), *(tuple(map(_plain, row)) for row in rows)]
    return [f"| {' | '.join(line)} |" for line in lines]


def _plain(text: str) -> str:
    """Keep users' text on one line, and write as an entity each character that Markdown or HTML would act on."""
    return _MARKUP.sub(lambda found: f"&#{ord(found[0])};", " ".join(text.split()))
