"""The columns that are not read, and which of them may change what the rows mean."""

import re
from difflib import get_close_matches

from pipeline.intake.cells import quoted
from pipeline.intake.layout.column_roles import HARMLESS, Sample
from pipeline.intake.layout.header_names import LONGEST, HeaderNames, words_of
from pipeline.intake.layout.headers import IDLE, Layout
from pipeline.intake.layout.vocabulary import fold
from pipeline.intake.values.line_types import may_mark_lines
from pipeline.tables import TABLES
from pipeline.tables.rejected import REJECTION_COLUMNS

_MISSPELLING = 0.8
"""A header at least so similar to one of ours is pointed out. One or two wrong letters in ten reach it."""
_NUMBER = re.compile(r"[-+(€$£]{0,2} ?\d[-\d.,'/\s]*[)%]?(?: ?[^\W\d]{1,6}\.?| ?[€$£])?")
_AMOUNTS = re.compile("amount|total|cost|betrag|wert|сума|сумма|стойност|вартість")
_NEGATIVE = re.compile(r"^[-(]\D{0,3}\d|\d-$")


def unread_columns(
    layout: Layout, idle: set[int], sample: Sample, names: HeaderNames
) -> tuple[list[str], tuple[str, ...]]:
    """Return the notes on the columns that are not read, and the headers of those that may change the meaning.

    ``idle`` are marker columns that said nothing.
    """
    listed, doubtful, used = [], [], layout.used() - idle
    for index, header in enumerate(layout.headers):
        if not header or index in used or header in REJECTION_COLUMNS:
            continue
        meant = None if names.is_mapped(header) else _misspelt_column(layout, index)
        listed.append(quoted(header) + (f" (is it {meant}?)" if meant else ""))
        if (meant or _may_matter(layout, index, sample)) and not names.is_mapped(header) and any(sample(index)):
            doubtful.append(header)
    return _notes(layout, listed), tuple(doubtful)


def _notes(layout: Layout, listed: list[str]) -> list[str]:
    notes = [f"Columns not read: {', '.join(listed)}."] if listed else []
    for aid in (aid for aid in layout.aids if aid.name != "returned"):
        notes.append(f"{quoted(layout.headers[layout.places[aid.name]])} is read as {aid.name}.")
    if whole := layout.table.half_of:
        absent = " and ".join(TABLES[whole].lacking(layout.places))
        notes.append(f"The table has no {absent}, so each row needs another with the same record_id.")
    return notes


def _misspelt_column(layout: Layout, index: int) -> str | None:
    """Return the absent column that a header nearly names, unless it was understood and its cells spoke against it."""
    absent = {
        fold(name): name for name in layout.table.names if name not in layout.places and not layout.labels.get(name)
    }
    close = get_close_matches(fold(layout.headers[index][:LONGEST]), absent, n=1, cutoff=_MISSPELLING)
    return absent[close[0]] if close and absent[close[0]] not in layout.meanings[index] else None


def _may_matter(layout: Layout, index: int, sample: Sample) -> bool:
    words = " ".join(words_of(layout.headers[index])).casefold()
    if IDLE in layout.meanings[index]:
        return False
    if layout.table.idle and (numbers := _numbers(sample(index))) is not None:
        return any(numbers) and not re.search(layout.table.idle, words)
    telling = layout.table.telling and re.search(layout.table.telling, words)
    names_the_part_again = "part_no" in layout.meanings[index] and len(words.split()) == 1
    if telling and not HARMLESS.search(words) and not names_the_part_again:
        return True
    return layout.of_issues and (may_mark_lines(sample(index)) or _hides_credits(layout, index, sample))


def _numbers(cells: list[str]) -> list[bool] | None:
    """If most of a column's cells are numbers, tell of each whether it is other than 0."""
    filled = list(filter(None, cells))
    numbers = [cell for cell in filled if _NUMBER.fullmatch(cell)]
    return [bool(re.search("[1-9]", number)) for number in numbers] if 2 * len(numbers) > len(filled) else None


def _hides_credits(layout: Layout, index: int, sample: Sample) -> bool:
    """Tell whether some amounts are negative though their quantities are not, so that they may be returns."""
    if not _AMOUNTS.search(layout.headers[index].casefold()):
        return False
    amounts = sample(index)
    quantities = sample(layout.places["quantity"]) if "quantity" in layout.places else [""] * len(amounts)
    pairs = ((amount, quantity) for amount, quantity in zip(amounts, quantities, strict=True) if amount)
    return len({bool(_NEGATIVE.search(amount)) == bool(_NEGATIVE.search(quantity)) for amount, quantity in pairs}) > 1
