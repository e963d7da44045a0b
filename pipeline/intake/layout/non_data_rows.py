"""Rows that belong to a report's layout and are no records: totals, titles, footers and repeated headers."""

import re
from collections.abc import Sequence
from enum import StrEnum

import numpy as np

from pipeline.intake.cells import UNREADABLE, Block, among
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import layout_of
from pipeline.intake.layout.heading import Header, Row
from pipeline.intake.layout.vocabulary import fold
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.words import BLANKS, unit_words

TOTALS = (
    *("total", "totals", "grand total", "subtotal", "sub-total", "sum", "summe", "gesamt", "gesamtsumme", "insgesamt"),
    *("zwischensumme", "ergebnis", "gesamtergebnis", "общо", "всичко", "сума", "обща сума", "общ сбор", "разом"),
    *("всього", "усього", "підсумок", "загалом", "загальний підсумок", "итого", "всего"),
)
_WORDS = "|".join(TOTALS)
_TOTAL = re.compile(rf"\W*({_WORDS})\W*", re.IGNORECASE)
TOTAL_LABEL = rf"(?i)^[^\pL\d]*({_WORDS})([ :(].*|[^\pL\d]*)$"
"""The same, or with words after it, in Arrow's syntax."""
_TOTAL_OF = re.compile(rf"\W*({_WORDS})[ :(].*|.* ({_WORDS})\W*", re.IGNORECASE)
_FOOTER = re.compile(
    r"""(\#\D|//|\*|```).* | \W*\d+\ (rows?|records?|zeilen|datensätze|реда|записа|рядків|записів)\b.*
    | \W*(printed|generated|exported|created|prepared|page|end\ of|source|notes?|report|signature|signed
    |erstellt|gedruckt|exportiert|seite|stand|quelle|hinweis|ende|unterschrift|изготвил|съставил|отпечатано|страница
    |източник|забележка|подпис|склав|сформовано|надруковано|сторінка|джерело|примітка|підпис)([ :].*)?""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_AMOUNT = re.compile(r"[-(]?[\d.,' \xa0]+[-)]?")
_STARS = r"^\*+( |$)"
"""SAP marks a subtotal with a star, and each wider total with one more."""


class NonData(StrEnum):
    """The kinds of non-data row, as the notes name them."""

    RULE = "ruled lines, units or column numbers"
    REMARK = "titles or remarks"
    TOTAL = "totals"
    HEADER = "repeated headers"
    GROUP = "headings of the lines under them"


class NonDataRows:
    """Recognises the non-data rows of one table."""

    def __init__(self, header: Header, above: Sequence[Row], names: HeaderNames, *, framed: bool) -> None:
        self._layout, self._names, self._framed = header.layout, names, framed
        self._header_line = header.rows[-1].line
        self._headers = {_filled(row.cells) for row in header.rows}
        self._titles = {_title(row.cells) for row in above}
        plain = layout_of(header.layout.headers, names)
        self._places = plain and plain.places

    def suspects(self, block: Block) -> np.ndarray:
        """Find the rows that may be no records though they could pass as valid, such as a total without a date."""
        first = self._layout.table.required[0]
        labels = [*TOTALS, *(f"{word}:" for word in TOTALS), first]
        labels += [cell.lower() for cells in self._headers for cell in cells]
        column = block.column(self._layout.places[first])
        found = among(column.texts, labels)[column.codes] | (block.lines == self._header_line + 1)
        if self._framed:
            found |= block.column(0).rows_matching(_STARS)
        return np.asarray(found)

    def may_be_remarks(self, block: Block) -> np.ndarray:
        """Find the rows that look like no record, in a table of which a part number alone can be a valid row."""
        places = self._layout.places
        found = block.column(places["part_no"]).rows_matching(r"\s")
        found |= np.sum([column.rows_filled() for column in block.columns], axis=0) == 1
        return found | ~block.column(places["model"]).rows_filled() if "model" in places else found

    def may_be_totals(self, block: Block) -> np.ndarray:
        """Find quickly the rows that have a total's label in any cell."""
        pattern = rf"(?i)(^|[^\pL])({_WORDS})([^\pL]|$)|{_STARS}"
        return np.asarray(np.any([column.rows_matching(pattern) for column in block.columns], axis=0))

    def kind(self, cells: Sequence[str], line: int, *, valid: bool = False) -> NonData | None:
        """Say what a doubtful row is, or return None if it is meant as a record. ``valid``: it could be one."""
        filled = _filled(cells)
        if _numbers_columns(filled) or (not self._has_code(cells) and all(map(_is_rule, filled))):
            return NonData.RULE
        if filled in self._headers:
            return NonData.HEADER
        if (self._framed or not valid) and _is_starred(filled):
            return NonData.TOTAL
        if not valid and self._is_remark(cells):
            return NonData.REMARK
        if self._is_total(cells):
            return NonData.TOTAL
        return NonData.HEADER if self._is_header_again(cells, line) else None

    def _is_remark(self, cells: Sequence[str]) -> bool:
        filled = _filled(cells)
        return bool(len(filled) == 1 and _FOOTER.fullmatch(filled[0])) or _title(cells) in self._titles

    def _is_header_again(self, cells: Sequence[str], line: int) -> bool:
        """Recognise the header in other words, and refuse the file at another table's header."""
        keys = [cells[index] for index in self._layout.places.values() if index < len(cells)]
        other = layout_of(cells, self._names) if any(map(self._names.is_header, keys)) else None
        if other is None or other.problem:
            return False
        if other.places != self._places:
            raise FileRefused(
                f"line {line} starts another table, of {other.kind}; give each table its own file or sheet"
            )
        return True

    def _has_code(self, cells: Sequence[str]) -> bool:
        layout = self._layout
        places = [layout.places[field.name] for field in layout.fields if field.required and field.type == "code"]
        return any(fold(cell) for index in places for cell in cells[index : index + 1])

    def _is_total(self, cells: Sequence[str]) -> bool:
        """A total has neither a date nor any name that would make it a record. Without a label it has only amounts."""
        label = next((i for i, cell in enumerate(cells) if _TOTAL.fullmatch(cell) or _TOTAL_OF.fullmatch(cell)), None)
        if label is None:
            return self._has_only_amounts(cells)
        if any(cell and not cell.isdigit() for cell in cells[:label]):
            return False
        return not any(_is_a_name(cells, index, label) for index in self._name_places())

    def _has_only_amounts(self, cells: Sequence[str]) -> bool:
        layout = self._layout
        if "quantity" not in layout.places or not any(cells[layout.places["quantity"] :][:1]):
            return False
        keys = {*self._name_places(), *layout.markers.get("order_no", ())}
        return all(
            not cell or index in layout.units.values() or (_AMOUNT.fullmatch(cell) and index not in keys)
            for index, cell in enumerate(cells)
        )

    def _name_places(self) -> list[int]:
        """Return the places of our columns that hold no numbers."""
        places = self._layout.places
        return [places[field.name] for field in self._layout.fields if field.type != "number" and field.name in places]


def _is_a_name(cells: Sequence[str], index: int, label: int) -> bool:
    """Tell whether a row with a total's label has a name or date in a cell. A count of rows may follow the label."""
    if index == label or index >= len(cells) or cells[index].lower() in BLANKS:
        return False
    return not (index > label and re.fullmatch(r"\d{1,4}", cells[index]) and _TOTAL.fullmatch(cells[label]))


def _is_starred(filled: Sequence[str]) -> bool:
    return len(filled) > 1 and bool(re.match(_STARS, filled[0]))


def _filled(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(cell for cell in cells if cell)


def _title(cells: Sequence[str]) -> str:
    """Return what a page's title has in common with the next page's."""
    return re.sub(r"\s*\d+\s*", "0", " ".join(" ".join(cells).split()))


def _is_rule(cell: str) -> bool:
    return (not fold(cell[:40]) or fold(cell[:40]) in unit_words()) and UNREADABLE not in cell


def _numbers_columns(filled: Sequence[str]) -> bool:
    """Forms number their columns under the header: 1, 2, 3, or А, Б, 1, 2."""
    numbers = [cell for cell in filled if cell not in ("A", "B", "А", "Б", "В", "Г")]
    return len(filled) > 2 and len(numbers) > 1 and numbers == [str(n) for n in range(1, len(numbers) + 1)]
