"""The first rows of each table in a file, whatever its headers, and what type each column's cells have."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.common.text import code_key
from pipeline.intake.cells import Grid
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.heading import Heading, Row, find_header
from pipeline.intake.read import formats_for, opener_for, title_of
from pipeline.intake.values.dates import ORDERS, SERIALS, TIME, Meaning, meaning_of, month_of
from pipeline.intake.values.words import BLANK_VALUES
from pipeline.settings import Settings
from pipeline.settings.intake import FileSettings, FormatSettings

MOST = 0.8
"""A column has a type if this share of its filled cells has it."""
HALF = 0.5
_COUNTED_TEXTS = 5000
"""The commonest texts of a column are counted, up to so many."""
_TIME = re.compile(re.sub(r"\\x\{\w+\}", "", TIME))
_EXPONENT = re.compile(r"-?\d[.,]\d+e[-+]?\d\d?", re.I)
_NUMBER = re.compile(r"(?:[$€£¥₹]|R\$|Rp\.?)?\s*\(?(-?\d[\d.,'\s]*)\)?\s*(?:[€$]|kms?|mi|miles|h|hrs|pcs)?", re.I)


@dataclass(eq=False)
class SampleColumn:
    """One column. ``cells`` are its first ones, with empty text for blanks. ``written`` counts all its texts."""

    index: int
    header: str
    cells: list[str]
    written: Counter[str]

    @cached_property
    def counts(self) -> Counter[str]:
        """How often each value is in the whole table. The likes of ``n/a`` are no values."""
        return Counter({text: count for text, count in self.written.items() if text.lower() not in BLANK_VALUES})

    @cached_property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @cached_property
    def codes(self) -> set[str]:
        return {code_key(text) for text in self.counts}

    @property
    def variety(self) -> float:
        """The share of the filled cells that differ. It is 1 for a key."""
        return len(set(self.filled)) / max(len(self.filled), 1)

    @cached_property
    def dates(self) -> list[Meaning]:
        return [_date(cell) for cell in self.cells]

    @cached_property
    def is_date(self) -> bool:
        return self.mostly(sum(any(meaning.dates) for meaning in self.dates))

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.array([_number(cell) for cell in self.cells], float)

    @cached_property
    def is_number(self) -> bool:
        return not self.is_date and self.mostly(np.isfinite(self.numbers).sum())

    @cached_property
    def is_whole(self) -> bool:
        return self.is_number and self.mostly((self.numbers == np.round(self.numbers)).sum())

    @cached_property
    def is_year(self) -> bool:
        return self.is_whole and self.mostly(((self.numbers > 1900) & (self.numbers <= date.today().year + 1)).sum())

    @property
    def may_be_serial_dates(self) -> bool:
        return self.is_number and self.mostly(((self.numbers >= SERIALS.start) & (self.numbers < SERIALS.stop)).sum())

    @property
    def is_full(self) -> bool:
        return len(self.filled) >= MOST * len(self.cells)

    @cached_property
    def is_code(self) -> bool:
        """Whether its cells look like identifiers: one word, with a digit."""
        coded = sum(bool(re.fullmatch(r"(?=.*\d)\S{2,40}", cell)) for cell in self.filled)
        return not self.is_date and not self.is_number and self.mostly(coded)

    def share(self, test: Callable[[str], object]) -> float:
        """Return the share of the filled cells that pass a test."""
        return sum(count for text, count in self.counts.items() if test(text)) / max(self.counts.total(), 1)

    def mostly(self, count: int) -> bool:
        return bool(self.filled) and bool(count >= MOST * len(self.filled))

    def likeliest_days(self) -> list[date | None]:
        """Read the dates in the order that most of them fit."""
        return max(self.days("dmy"), self.days("mdy"), key=lambda days: sum(map(bool, days)))

    def days(self, order: str) -> list[date | None]:
        return [meaning.dates[ORDERS.index(order)] for meaning in self.dates]


@dataclass(eq=False)
class Sample:
    """One table.

    Attributes:
        name: The path of its file inside the inbox.
        title: All that it goes by.
        above: The lines over its header.
        own, formats: The settings that it has by its name, and all that hold for it.
        layout: Its header as a run would understand it now, if at all.
    """

    path: Path
    name: str
    place: str
    title: str
    above: list[str]
    own: FileSettings
    formats: FormatSettings
    layout: Layout | None
    columns: list[SampleColumn]

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    @property
    def label(self) -> str:
        return f"{self.name} [{self.place}]" if self.place else self.name

    @cached_property
    def names(self) -> HeaderNames:
        return HeaderNames(self.formats, self.title)


def sample_file(path: Path, name: str, dealer: str | None, settings: Settings) -> Iterator[Sample]:
    """Yield each grid that has a header and rows. Raise FileRefused if the file cannot be opened."""
    with opener_for(path, settings, dealer).grids(path) as grids:
        for grid in (grid for grid in grids if isinstance(grid, Grid)):
            heading, own = Heading(grid), settings.intake.for_file(path.absolute(), grid.place)
            formats, title = formats_for(settings, dealer, own), title_of(grid, heading, path)
            known = find_header(heading, HeaderNames(formats, title))
            row = known.rows[-1] if known else _likely_header(heading)
            if row is None or row is heading.rows[-1]:
                continue
            headers = known.layout.headers if known else row.cells
            counts = _count_texts(heading, row, len(headers))
            columns = [SampleColumn(i, header, heading.sample(row, i), counts[i]) for i, header in enumerate(headers)]
            above = [*grid.titles, *(" ".join(each.cells) for each in heading.rows if each.line < row.line)]
            yield Sample(path, name, grid.place, title, above, own, formats, known.layout if known else None, columns)


def _likely_header(heading: Heading) -> Row | None:
    """Return the first row that is about as full as the fullest, unless it holds numbers or dates as records do."""
    filled = [[cell for cell in row.cells if cell] for row in heading.rows]
    widest = max(map(len, filled), default=0)
    for row, cells in zip(heading.rows, filled, strict=True):
        if len(cells) >= max(2, 0.6 * widest):
            values = [cell for cell in cells if np.isfinite(_number(cell)) or any(_date(cell).dates)]
            return row if not values or len(months_in(cells)) > 2 else None
    return None


def months_in(headers: list[str]) -> list[str]:
    return [header for header in headers if month_of(header, date.today().year)]


def _count_texts(heading: Heading, header: Row, width: int) -> list[Counter[str]]:
    counts = [Counter[str]() for _ in range(width)]
    for block in heading.below(header):
        for index, column in enumerate(block.columns[:width]):
            times = np.bincount(column.codes, minlength=len(column.texts))
            commonest = np.argsort(-times, kind="stable")[:_COUNTED_TEXTS]
            for text, count in zip(column.texts.take(commonest).to_pylist(), times[commonest].tolist(), strict=True):
                room = text in counts[index] or len(counts[index]) < _COUNTED_TEXTS
                if count and room and text not in ("", header.cell(index)):
                    counts[index][text] += count
    return counts


def _date(cell: str) -> Meaning:
    """A bare number is no date here, though it could be a serial one, unless it is like 20240131."""
    text, this_year = _TIME.sub("", cell[:80]), date.today().year
    if not text or (re.fullmatch(r"\d+([.,]\d+)?", text) and not re.fullmatch(r"(19|20)\d{6}", text)):
        return Meaning("", (None,) * len(ORDERS))
    meaning = meaning_of(text, this_year)
    if not any(meaning.dates) and re.fullmatch(r"\w+[-/ ]\w+", text) and re.search(r"\b(19|20)\d\d\b", text):
        return Meaning("", (month_of(text, this_year),) * len(ORDERS))
    return meaning


def _number(cell: str) -> float:
    """Read a number well enough to compare it. A last mark before other than three digits is the decimal one."""
    if _EXPONENT.fullmatch(cell):
        return float(cell.replace(",", "."))
    if not (found := _NUMBER.fullmatch(cell[:40])):
        return np.nan
    parts = re.fullmatch(r"(.*)[.,](\d{1,2}|\d{4,})", found[1].strip())
    whole, fraction = parts.groups() if parts else (found[1], "0")
    return float(f"{re.sub(r'[^0-9-]', '', whole) or 0}.{fraction}")
