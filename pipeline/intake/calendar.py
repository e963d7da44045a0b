"""What one date cell can mean."""

import re
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar jänner jän януари січень січня",
    "february februar февруари лютий лютого",
    "march märz maerz mrz март березень березня",
    "april април квітень квітня",
    "may mai май травень травня",
    "june juni юни червень червня",
    "july juli юли липень липня",
    "august август серпень серпня",
    "september септември вересень вересня",
    "october oktober октомври жовтень жовтня",
    "november ноември листопад листопада",
    "december dezember декември грудень грудня",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, None)
}
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag freitag
    samstag sonntag понеделник вторник сряда четвъртък петък събота неделя понеділок вівторок середа четвер пʼятниця
    субота неділя пн вт ср чт пт сб нд"""
_FILLERS = {name[:length] for name in _WEEKDAYS.split() for length in (2, 3, 4, None)} | {"st", "nd", "rd", "of"}

TIME = (
    r"(?i)(?:,?[\s\x{a0}]+(?:at |um |- )?|T)(?:[01]?\d|2[0-4]):[0-5]\d(?::[0-6]\d(?:[.,]\d+)?)?"
    r"[\s\x{a0}\x{202f}]*(?:[ap]\.?m\.?|uhr|ч\.?)?\s*(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)?\s*(?:[+-]\d\d?(?::?\d\d)?)?$"
)
"""The time of day after a date, in Arrow's syntax. It is dropped: the date counts as written, in any time zone."""

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1850, 2200
_SERIAL_ZERO = date(1899, 12, 30)
_SERIALS = range(18264, 73051)  # 1950 to 2099
_YEARS_AHEAD = 20


class Meaning(NamedTuple):
    """The date that a text is in each of ``ORDERS``. ``form`` is its separator, or empty if order does not matter."""

    form: str
    dates: tuple[date | None, ...]


@lru_cache(maxsize=2**16)
def meaning_of(text: str, this_year: int) -> Meaning:
    """Read a date without its time of day."""
    text = re.sub(r"(?<=\d)\s*(г|год|р|року)?\.?$", "", text.lower()).removeprefix("'")
    if parts := re.fullmatch(r"(\d\d?) ?([-./ ]) ?(\d\d?) ?\2 ?(\d\d|\d{4})", text, re.ASCII):
        first, form, second, last = parts.groups()
        year_first = _date(first, second, last, this_year) if len(first) == len(last) == 2 else None
        return Meaning(form, (_date(last, second, first, this_year), _date(last, first, second, this_year), year_first))
    return Meaning("", (_plain_date(text, this_year),) * len(ORDERS))


def _plain_date(text: str, this_year: int) -> date | None:
    if parts := re.fullmatch(r"(\d{4}) ?[-./ ] ?(\d\d?) ?[-./ ] ?(\d\d?)z?", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)(?:t?\d{6}z?|\.0)?", text
    ):
        return _date(parts[1], parts[2], parts[3], this_year)
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        return _SERIAL_ZERO + timedelta(int(serial[1])) if int(serial[1]) in _SERIALS else None
    if re.fullmatch(r"\d{9,13}", text):
        # Unix time names a day only at midnight: any other moment would need a time zone.
        days, rest = divmod(int(text), 86_400_000 if len(text) > 10 else 86_400)
        return None if rest or days > 80_000 else date(1970, 1, 1) + timedelta(days)
    return _named_month(text, this_year) if len(text) < 60 else None


def _named_month(text: str, this_year: int) -> date | None:
    words = [word for word in re.findall(r"[^\W\d]+", text) if word in MONTHS or word not in _FILLERS]
    numbers = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in MONTHS or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, str(MONTHS[words[0]]), day, this_year) if len(year) in (2, 4) and len(day) <= 2 else None


def _date(year: str, month: str, day: str, this_year: int) -> date | None:
    full = int(year)
    if len(year) == 2:
        full = this_year + _YEARS_AHEAD - (this_year + _YEARS_AHEAD - full) % 100
    try:
        return date(full, int(month), int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None
