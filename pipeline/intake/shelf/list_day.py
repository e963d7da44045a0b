"""The day of a list that has no column for it: from its title, the name of its sheet or file, or the settings."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from pipeline.intake.cells import quoted
from pipeline.intake.values.dates import MONTHS, ORDERS, meaning_of
from pipeline.settings.intake import FormatSettings

_MONTH = rf"(?:{'|'.join(sorted(MONTHS, key=len, reverse=True))})"
_DAY = re.compile(
    rf"""(?<!\d)(?: \d{{4}}([-./ ])\d\d?\1\d\d?              # 2022-11-30
    | \d\d?([-./])\d\d?\2(?:\d{{4}}|\d\d) | \d\d[ ]\d\d[ ]\d{{4}}  # 30.11.2022
    | (?:19|20)\d{{6}}(?:t?\d{{6}})?                              # 20221130
    | \d\d?(?:st|nd|rd|th)?[-. ]*{_MONTH}[-., ]*\d{{4}} | \d\d?-{_MONTH}-\d\d
    | \b{_MONTH}[-. ]*\d\d?(?:st|nd|rd|th)?[-, ]+\d{{4}} )(?!\d)""",
    re.VERBOSE,
)
_AS_OF = re.compile(
    r"\b(as (of|at|on)|count(ed)?( on| date)?|stock date|to date|to|stand|stichtag|per|zum|bis|към|на)\W*$"
)
_PRINTED = re.compile(r"\b(print|generat|export|creat|run\b|erstellt|gedruckt|отпечат|сформован)[^\d|]*$")
_OTHER_DAY = re.compile(r"\b(from|since|next|last|due|von|ab|seit|от|з)\b[^\d]{0,12}$")


class ListDay(NamedTuple):
    """The day and the words that gave it, or else what was in the way."""

    day: date | None
    source: str


def list_day(titles: Sequence[str], place: str, path: Path, settings: FormatSettings) -> ListDay:
    """Take the first source that shows one day. ``place`` is the sheet or archive member."""
    folder = path.absolute().parent.name
    title = " | ".join(titles)
    sources = [
        ("its title", title, False),
        ("the name of its sheet or member", place, True),
        ("the file's name", path.name, True),
        ("its folder's name", folder if _DAY.fullmatch(folder) else "", True),
        ("its title", title, True),
    ]
    unclear = ""
    for source, text, or_printed in sources:
        written, days = _days(text[:2000].casefold().replace("_", " "), settings.date_order, or_printed=or_printed)
        if len(days) == 1:
            return ListDay(days.pop(), f"{quoted(written)} in {source}")
        if days:
            unclear = unclear or f"{quoted(written)} in {source} can be read in two ways: set date_order, or "
    if unclear or settings.counted_on is None:
        return ListDay(None, unclear)
    if settings.counted_on == "modified":
        return ListDay(date.fromtimestamp(path.stat().st_mtime), "the time at which the file was written")
    return ListDay(settings.counted_on, "the setting counted_on")


def _days(text: str, order: str | None, *, or_printed: bool) -> tuple[str, set[date]]:
    """Return the date in a text that is most likely the list's, and the days that it can be.

    One after ``as of`` goes first. Of equals, the latest is the end of a period. ``or_printed``: the day on which it
    was printed will do.
    """
    ranked = []
    for found in _DAY.finditer(text):
        before = text[: found.start()]
        fitting = not _OTHER_DAY.search(before) and (or_printed or not _PRINTED.search(before))
        if fitting and (days := set(_readings(found[0], order))):
            ranked.append((bool(_AS_OF.search(before)), max(days), found[0], days))
    return max(ranked, key=lambda each: each[:2])[2:] if ranked else ("", set())


def _readings(written: str, order: str | None) -> Iterator[date]:
    today = date.today()
    meaning = meaning_of(written, today.year)
    possible = {
        each: day for each, day in zip(ORDERS, meaning.dates, strict=True) if day and day <= today + timedelta(1)
    }
    usual = order or ("dmy" if meaning.form == "." else None)
    if usual in possible:
        yield possible[usual]
    else:
        yield from (day for each, day in possible.items() if each != "ymd" or meaning.form == "-")
