"""Rows that belong to a report's layout and are no records: totals, footers and repeated headers."""

import re
from collections.abc import Sequence
from enum import StrEnum

from pipeline.intake.cells import UNREADABLE
from pipeline.intake.layout.headers import HeaderReader, Layout
from pipeline.intake.layout.vocabulary import BLANKS, UNITS, fold, folded
from pipeline.intake.tables import FileRefused

TOTALS = (
    *("total", "totals", "grand total", "subtotal", "sub-total", "sum", "summe", "gesamt", "gesamtsumme", "insgesamt"),
    *("zwischensumme", "ergebnis", "gesamtergebnis", "общо", "всичко", "сума", "обща сума", "общ сбор", "разом"),
    *("всього", "усього", "підсумок", "загалом", "загальний підсумок", "итого", "всего"),
)
_WORDS = "|".join(TOTALS)
_TOTAL = re.compile(rf"\W*({_WORDS})\W*", re.IGNORECASE)
_TOTAL_OF = re.compile(rf"\W*({_WORDS})[ :(].*|.* ({_WORDS})\W*", re.IGNORECASE)
_FOOTER = re.compile(
    r"""(\#\D|//|\*|```).* | \W*\d+\ (rows?|records?|zeilen|datensätze|реда|записа|рядків|записів)\b.*
    | \W*(printed|generated|exported|created|prepared|page|end\ of|source|notes?|report|signature|signed
    |erstellt|gedruckt|exportiert|seite|stand|quelle|hinweis|ende|unterschrift|изготвил|съставил|отпечатано|страница
    |източник|забележка|подпис|склав|сформовано|надруковано|сторінка|джерело|примітка|підпис)([ :].*)?""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_UNITS = {"", *(word for words in UNITS.values() for word in folded(words))}


class NonData(StrEnum):
    """The kinds of non-data row, as the notes name them."""

    RULE = "ruled lines or units"
    REMARK = "remarks"
    TOTAL = "totals"
    HEADER = "repeated headers"


def non_data_kind(cells: Sequence[str], line: int, layout: Layout, reader: HeaderReader) -> NonData | None:
    """Say what a doubtful row is, or return None if it is meant as a record."""
    filled = [cell for cell in cells if cell]
    if all(fold(cell[:40]) in _UNITS and UNREADABLE not in cell for cell in filled) and not _has_code(cells, layout):
        return NonData.RULE
    if len(filled) == 1 and _FOOTER.fullmatch(filled[0]):
        return NonData.REMARK
    if _is_total(cells, layout):
        return NonData.TOTAL
    keys = [cells[index] for index in layout.places.values() if index < len(cells)]
    if any(map(reader.is_header, keys)) and (other := reader.layout(cells)) and not other.problem:
        if other.places == layout.places:
            return NonData.HEADER
        raise FileRefused(f"line {line} starts another table, of {other.kind}; give each table its own file or sheet")
    return None


def _has_code(cells: Sequence[str], layout: Layout) -> bool:
    places = [layout.places[field.name] for field in layout.fields if field.required and field.type == "code"]
    return any(fold(cell) for index in places for cell in cells[index : index + 1])


def _is_total(cells: Sequence[str], layout: Layout) -> bool:
    """A total has its label, and neither a date nor any other name that would make it a record."""
    label = next(
        (index for index, cell in enumerate(cells) if _TOTAL.fullmatch(cell) or _TOTAL_OF.fullmatch(cell)), None
    )
    if label is None or any(cell and not cell.isdigit() for cell in cells[:label]):
        return False
    for field in layout.fields:
        index = layout.places.get(field.name, len(cells))
        if index != label and index < len(cells) and cells[index].lower() not in BLANKS and field.type != "number":
            count = index > label and re.fullmatch(r"\d{1,4}", cells[index]) and _TOTAL.fullmatch(cells[label])
            if not count:
                return False
    return True
