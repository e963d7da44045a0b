"""Reading a column of dates, with one order of day and month for the whole column."""

import re
from calendar import monthrange
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from pipeline.intake.cells import Column, among, matches
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.column_reader import ColumnReader, Example, Parsed
from pipeline.intake.values.words import BLANK_VALUES
from pipeline.tables import Field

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

ONLY_A_MONTH = r"^(\d{4}[-./]\d\d?|\d\d?[-./]\d{4}|\pL+[^\pL\d]+\d{4})$"
"""A month without a day, in Arrow's syntax."""

ORDERS = ("dmy", "mdy", "ymd")
FIRST_YEAR, LAST_YEAR = 1850, 2200
SERIAL_ZERO, SERIAL_ZERO_1904 = date(1899, 12, 30), date(1904, 1, 1)
_LAST_UNIX_DAY = 80_000  # in 2189
SERIALS = range(18264, 73051)  # 1950 to 2099
_YEARS_AHEAD = 20
"""A two-digit year lies at most so far ahead, which leaves room for planned retirements."""


class Meaning(NamedTuple):
    """The date that a text is in each of ``ORDERS``. ``form`` is its separator, or empty if order does not matter."""

    form: str
    dates: tuple[date | None, ...]


@lru_cache(maxsize=2**16)
def meaning_of(text: str, this_year: int, serial_zero: date = SERIAL_ZERO) -> Meaning:
    """Read a date without its time of day."""
    text = re.sub(r"(?<=\d)\s*(г|год|р|року)?\.?$", "", text.lower()).removeprefix("'")
    if parts := re.fullmatch(r"(\d\d?) ?([-./ ]) ?(\d\d?) ?\2 ?(\d\d|\d{4})", text, re.ASCII):
        first, form, second, last = parts.groups()
        year_first = _date(first, second, last, this_year) if len(first) == len(last) == 2 else None
        return Meaning(form, (_date(last, second, first, this_year), _date(last, first, second, this_year), year_first))
    return Meaning("", (_plain_date(text, this_year, serial_zero),) * len(ORDERS))


def _plain_date(text: str, this_year: int, serial_zero: date) -> date | None:
    if parts := re.fullmatch(r"(\d{4}) ?[-./ ] ?(\d\d?) ?[-./ ] ?(\d\d?)z?", text) or re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)(?:t?\d{6}z?|\.0)?", text
    ):
        return _date(parts[1], parts[2], parts[3], this_year)
    if serial := re.fullmatch(r"(\d{5})([.,]\d+)?", text):
        return serial_zero + timedelta(int(serial[1])) if int(serial[1]) in SERIALS else None
    if re.fullmatch(r"\d{9,13}", text):
        # Unix time names a day only at midnight: any other moment would need a time zone.
        days, rest = divmod(int(text), 86_400_000 if len(text) > 10 else 86_400)
        return None if rest or days > _LAST_UNIX_DAY else date(1970, 1, 1) + timedelta(days)
    return _named_month(text, this_year) if len(text) < 60 else None


def _named_month(text: str, this_year: int) -> date | None:
    words = [word for word in re.findall(r"[^\W\d]+", text) if word in MONTHS or word not in _FILLERS]
    numbers = re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in MONTHS or len(numbers) != 2:
        return None
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return _date(year, str(MONTHS[words[0]]), day, this_year) if len(year) in (2, 4) and len(day) <= 2 else None


def _month(text: str, this_year: int) -> date | None:
    """Return the first day of a month written as 2025-03, 03/2025 or March 2025."""
    if parts := re.fullmatch(r"(?P<y>\d{4})[-./](?P<m>\d\d?)", text) or re.fullmatch(
        r"(?P<m>\d\d?)[-./](?P<y>\d{4})", text
    ):
        return _date(parts["y"], parts["m"], "1", this_year)
    return _named_month(f"1 {text.lower()}", this_year) if re.fullmatch(r"[^\W\d]+\W+\d{4}", text) else None


def month_of(header: str, this_year: int) -> date | None:
    """Return the first day of the month that a header names or ends with, also as ``JAN96`` or ``202401``."""
    text = header[:80].lower()
    if (short := re.fullmatch(r"([^\W\d]+)\W*(\d\d|\d{4})", text)) and short[1] in MONTHS:
        return _date(short[2], str(MONTHS[short[1]]), "1", this_year)
    if packed := re.fullmatch(r"((?:19|20)\d\d)[ _-]?m?(\d\d)", text):
        return _date(packed[1], packed[2], "1", this_year)
    return _month(text, this_year) or _month(text.rpartition(" ")[2], this_year)


def names_a_period(header: str, this_year: int) -> bool:
    """Tell whether a header is a day or a month, or ends with one."""
    text = header[:80].lower()
    named = re.fullmatch(r"([^\W\d]+)\W*(\d\d)?", text)
    if (named and named[1] in MONTHS) or any(meaning_of(text, this_year).dates):
        return not text.isdigit()
    return month_of(text, this_year) is not None


def _date(year: str, month: str, day: str, this_year: int) -> date | None:
    full = int(year)
    if len(year) == 2:
        full = this_year + _YEARS_AHEAD - (this_year + _YEARS_AHEAD - full) % 100
    try:
        return date(full, int(month), int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None


_PLACEHOLDERS = (
    *("0", "00:00:00", "0000-00-00", "00.00.0000", "00/00/0000", "00000000", "0001-01-01", "01.01.0001"),
    *("1899-12-30", "30.12.1899", "1899-12-31", "1900-01-00", "00.01.1900", "1900-01-01", "01.01.1900", "01/01/1900"),
    *("9999-12-31", "31.12.9999", "12/31/9999", "31/12/9999", "99991231"),
)
_EMPTY_MASK = r"^(?:[0\s_]*[-./][0\s_]*[-./][0\s_]*|#)$"
"""A date field with nothing typed into it, as 1C and SAP write it."""
_FAR_YEAR = "(?:0001|175[34]|[2-9]999|4712)"
_FAR_PLACEHOLDER = rf"^{_FAR_YEAR}([-./]\d\d?){{2}}$|^\d\d?[-./]\w{{1,3}}[-./]{_FAR_YEAR}$"
"""The first and last days that SQL Server, Dynamics, Oracle and others can store, in any order of day and month."""
CLOCK_ZEROS = np.array(["1899-12-30", "1899-12-31", "1900-01-01", "1904-01-01", "1969-12-31", "1970-01-01"], "M8[D]")
"""What a blank date becomes where it is stored as the number 0."""
_IN_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_BY_YEAR, _ONLY_A_YEAR = "commissioned_on", re.compile(r"(19|20)\d\d(\.0)?")
"""Many registers give only the year. Its first day stands for it, so that no repair comes before its machine."""
_TYPO_SHARE = 0.05
"""Dates in the other order are slips if there is at most one for every 20 that show the column's order."""
_ENOUGH = 3
"""So many different dates are no slip. They overrule the setting, and the custom of day first with dots."""
WRONG_ORDER = "is not a date when read"
"""Stands in the files of rejected rows that dealers send back, also those of earlier releases, so it must stay."""


@dataclass
class _Evidence:
    """The distinct dates of a column that are written with one separator: what each can be, and where it first is."""

    seen: dict[str, tuple[Example, dict[str, date]]] = field(default_factory=dict)

    def against(self, order: str) -> list[Example]:
        return [example for example, dates in self.seen.values() if order not in dates]

    def differing(self, orders: list[str]) -> list[Example]:
        return [ex for ex, dates in self.seen.values() if len({dates[o] for o in orders if o in dates}) > 1]


class DateReader(ColumnReader):
    """Reads dates.

    Attributes:
        period: The earliest and the latest day that the dates observed can be, in any order of day and month.
    """

    def __init__(self, field: Field, order: str | None, *, from_1904: bool = False, monthly: bool = False) -> None:
        """``monthly``: a month stands for its last day, as it does in a table of monthly readings."""
        self._field, self._setting, self._monthly = field, order, monthly
        self._serial_zero = SERIAL_ZERO_1904 if from_1904 else SERIAL_ZERO
        self.period: tuple[date, date] | None = None
        self._today = date.today()
        self._evidence: dict[str, _Evidence] = {}
        self._orders: dict[str, str] = {}
        self._date_cells: dict[date, Example] = {}
        self._has_years = False

    def _meanings(self, column: Column) -> tuple[Column, list[Meaning]]:
        """Return the column's texts without their times, as a column of its own, and what each distinct one means."""
        days = Column.of_texts(pc.replace_substring_regex(column.texts, TIME, ""))
        return days, [self._meaning(text[:80]) for text in days.texts.to_pylist()]

    def _meaning(self, text: str) -> Meaning:
        if (self._field.months or self._monthly) and (first := _month(text, self._today.year)):
            day = first.replace(day=monthrange(first.year, first.month)[1]) if self._monthly else first
            return Meaning("", (day,) * len(ORDERS))
        if self._field.name == _BY_YEAR and _ONLY_A_YEAR.fullmatch(text):
            self._has_years = True
            return Meaning("", (date(int(text[:4]), 1, 1),) * len(ORDERS))
        return meaning_of(text, self._today.year, self._serial_zero)

    def observe(self, column: Column, lines: np.ndarray) -> None:
        days, meanings = self._meanings(column)
        if possible := [day for meaning in meanings for day in self._possible(meaning).values()]:
            self.period = min(*possible, *(self.period or possible)), max(*possible, *(self.period or possible))
        if not column.typed.any() and not any(meaning.form for meaning in meanings):
            return
        codes, rows = np.unique(days.codes[column.codes], return_index=True)
        texts, placeholders = days.texts.to_pylist(), among(days.texts, _PLACEHOLDERS)
        for row, code in sorted(zip(rows.tolist(), codes.tolist(), strict=True)):
            meaning, example = meanings[code], Example(int(lines[row]), texts[code])
            if meaning.form and not placeholders[code] and (dates := self._possible(meaning)):
                self._evidence.setdefault(meaning.form, _Evidence()).seen.setdefault(example.text, (example, dates))
            elif meaning.dates[0] and column.typed[column.codes[row]]:
                self._date_cells.setdefault(meaning.dates[0], example)

    def _possible(self, meaning: Meaning) -> dict[str, date]:
        """Only with dashes is a two-digit year usual in front. There, a reading far in the future is ruled out."""
        dates = {order: day for order, day in zip(ORDERS, meaning.dates, strict=True) if day}
        if meaning.form == "-" and "ymd" in dates:
            return {order: day for order, day in dates.items() if day.year <= self._today.year + 1} or dates
        return {order: day for order, day in dates.items() if order != "ymd" or self._setting == "ymd"}

    def decide(self) -> list[str]:
        notes = [f"A year alone in {self._field.name} is read as its 1 January."] * self._has_years
        for form, evidence in self._evidence.items():
            self._refuse_half_converted(evidence)
            self._orders[form], why = self._order(form, evidence)
            notes.append(f"Dates in {self._field.name} are read {_IN_WORDS[self._orders[form]]}, {why}.")
        return notes

    def _order(self, form: str, evidence: _Evidence) -> tuple[str, str]:
        """Return the order that most dates fit, and the grounds for it. The setting settles what they leave open."""
        misfits = {order: evidence.against(order) for order in ORDERS}
        best, second, _ = sorted(ORDERS, key=lambda order: (len(misfits[order]), order != self._setting))
        if self._follows_setting(best, misfits, evidence):
            return str(self._setting), "as date_order says"
        if form == "." and best == "dmy":
            return best, "as is usual with dots"
        proof = sorted(set(misfits[second]) - set(misfits[best]))
        if not proof:
            self._refuse_tie([order for order in ORDERS if len(misfits[order]) == len(misfits[best])], evidence)
            return best, "which here gives the same dates as the other order"
        weak = (form == "." and len(proof) < _ENOUGH) or len(misfits[best]) > _TYPO_SHARE * len(proof)
        if weak and (unclear := evidence.differing([best, second])):
            against = f", but {misfits[best][0]} is not" if misfits[best] else ""
            raise FileRefused(
                f"in {self._field.name}, {proof[0]} is {_IN_WORDS[best]}{against}, so {unclear[0]} is unclear; "
                f'correct the dates, or set date_order = "{best}" or "{second}" for this dealer',
                setting="date_order",
            )
        return best, f"as {proof[0]} shows"

    def _follows_setting(self, best: str, misfits: dict[str, list[Example]], evidence: _Evidence) -> bool:
        """The setting holds unless all the evidence is against it. If that is little, the file is refused."""
        if not (setting := self._setting):
            return False
        if setting == best or set(misfits[best]) - set(misfits[setting]):
            return True
        if len(misfits[setting]) < _ENOUGH and evidence.differing([best, setting]):
            raise FileRefused(
                f'date_order is "{setting}", but {self._field.name} has {misfits[setting][0]}, which is '
                f"{_IN_WORDS[best]}; correct the date or the setting"
            )
        return False

    def _refuse_tie(self, tied: list[str], evidence: _Evidence) -> None:
        if unclear := evidence.differing(tied):
            choices = " or ".join(f'"{order}" ({_IN_WORDS[order]})' for order in tied)
            raise FileRefused(
                f"the dates in {self._field.name}, such as {unclear[0]}, can be read in more than one order; "
                f"set date_order = {choices} for this dealer, or write them as 2018-04-11",
                setting="date_order",
            )

    def _refuse_half_converted(self, evidence: _Evidence) -> None:
        """A spreadsheet that expects the other order makes date cells of days 1 to 12 only, with the month swapped."""
        cells = [example for day, example in self._date_cells.items() if day.day != day.month]
        if (
            min(len(cells), len(evidence.seen)) >= _ENOUGH
            and all(day.day <= 12 for day in self._date_cells)
            and not evidence.differing(["dmy", "mdy"])
        ):
            text, _ = next(iter(evidence.seen.values()))
            raise FileRefused(
                f"in {self._field.name}, days up to 12 are date cells ({cells[0]}) and later days are text ({text}), "
                "so the spreadsheet has probably swapped day and month; send the export as it was before"
            )

    def parse(self, column: Column) -> Parsed:
        days, meanings = self._meanings(column)
        dates = [meaning.dates[ORDERS.index(self._orders.get(meaning.form, "dmy"))] for meaning in meanings]
        values = np.array(dates, "datetime64[D]")[days.codes]
        blank = among(days.texts, (*BLANK_VALUES, *_PLACEHOLDERS))[days.codes]
        blank |= matches(days.texts, f"{_EMPTY_MASK}|{_FAR_PLACEHOLDER}")[days.codes]
        if self._field.keeps_placeholder:
            blank &= np.isnat(values)
        faults = {}
        for index in np.flatnonzero(np.isnat(values) & ~blank).tolist():
            meaning = meanings[days.codes[index]]
            order = self._orders.get(meaning.form)
            swapped = order and any(meaning.dates[:2])
            faults[index] = f"{WRONG_ORDER} {_IN_WORDS[order]}" if order and swapped else "is not a date"
        if self._field.past:
            latest = np.datetime64(self._today + timedelta(1))  # it may be tomorrow where the dealer is
            faults |= dict.fromkeys(np.flatnonzero(values > latest).tolist(), "is in the future")
        return Parsed(values.astype("datetime64[ns]"), blank, faults)
