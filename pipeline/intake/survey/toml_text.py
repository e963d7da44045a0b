"""Suggested settings as commented TOML. Headers, words and file names stay text, whatever they hold."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pipeline.common.text import counted
from pipeline.intake.survey.tables import Suggestion
from pipeline.settings.stock import StockSettings

_OPENING = """\
# Settings for sparenorms, suggested by `sparenorms init`. Each line is a guess, with its reason above it.
# Correct or delete what is wrong. `sparenorms check FILE` shows how a file is then read.
# A section holds for the files whose path ends in its name, where * stands for any text.
"""
_CLOSING = """
# Without a price list, every part is taken to come in so many days. docs/settings.md has all other settings.
# [stock]
# lead_time_days = {days:g}
"""
_UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029"


class Section(NamedTuple):
    """The settings of one name under ``[intake.files]``. ``tables`` are those that it fits now."""

    name: str
    tables: list[str]
    lines: list[Suggestion]


def settings_text(sections: Iterable[Section]) -> str:
    guesses = sections_text(sections) or "\n# No guess was needed.\n"
    return _OPENING + guesses + _CLOSING.format(days=StockSettings().lead_time_days)


def sections_text(sections: Iterable[Section]) -> str:
    return "".join(f"{line}\n" for section in sections for line in _lines(section))


def assignment(line: Suggestion) -> str:
    """Write a suggestion as it stands in the settings. One without a value is a comment."""
    key = line.setting if line.key is None else f"{line.setting}.{_string(line.key)}"
    if line.value is None:
        return f"# {key} = {_string(line.choices[0])}  # or {' or '.join(map(_string, line.choices[1:]))}"
    value = _string(line.value) if isinstance(line.value, str) else f"[{', '.join(map(_string, line.value))}]"
    return f"{key} = {value}"


def _lines(section: Section) -> Iterator[str]:
    yield ""
    yield f"[intake.files.{_string(section.name)}]"
    if not section.lines:
        yield "# This needs no settings, and is to have none of those for another file of its name."
    for line in section.lines:
        start = "TO DECIDE: " if line.value is None else f"{counted(line.rows, 'row')}: " if line.rows else ""
        yield "# " + re.sub(f"[{_UNPRINTABLE}\ud800-\udfff]", " ", start + line.reason)
        yield assignment(line)


def _string(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return '"' + re.sub(f"[{_UNPRINTABLE}]", lambda found: f"\\u{ord(found[0]):04X}", escaped) + '"'
