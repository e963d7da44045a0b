"""Reading identifiers, names and standard words."""

import re
import unicodedata
from collections.abc import Mapping

import numpy as np
import pyarrow.compute as pc

from pipeline.intake.cells import UNREADABLE, CodePageDoubt, Column, among, matches
from pipeline.intake.layout.vocabulary import folded
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.column_reader import ColumnReader, Example, Parsed
from pipeline.intake.values.dates import MONTHS
from pipeline.intake.values.words import BLANK_VALUES, BLANKS, NO, SYNONYMS, YES, spelling
from pipeline.tables import Field

CODE_CHARACTERS = 200
_INVISIBLE = "\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff"
_UNUSUAL = f"^['\"=#\\[{{]|[\\x00-\\x1f{_INVISIBLE}{UNREADABLE}\xa0\u202f\\p{{M}}+]"
_GUARDED = re.compile(r"""'([=+\-@].*|\d+)|="(.*)\"""", re.DOTALL)
_SHEET_ERROR = re.compile(r"#(N/A|NV|REF!|BEZUG!|VALUE!|WERT!|NAME\?|DIV/0!|NUM!|NULL!|#{2,})", re.IGNORECASE)
_DESTROYED = re.compile(
    r"""\d[.,]\d+E\+?\d{2,3} | \dE\+\d{2,3}            # rounded to scientific notation
    | (?=\d{12})[1-9]\d{0,5}0+ | [1-9]\d{14}0+         # the same written out, or cut to 15 digits
    | \d{4}-\d\d-\d\d([ T][\d:.]+)? | \d\d?([./])\d\d?\2(19|20)\d\d | \d\d?:\d\d:\d\d""",
    re.VERBOSE | re.IGNORECASE,
)
_MONTH_CODE = re.compile(r"(?:\d\d?[-. /]+)?([^\W\d]{3,})\.?(?:[-. /]+(?:\d\d|(?:19|20)\d\d))?")


def looks_destroyed(code: str) -> bool:
    """Tell whether a code has the form that a spreadsheet leaves after taking it for a date or a large number."""
    code = code.strip()
    named = _MONTH_CODE.fullmatch(code)
    return bool(_DESTROYED.fullmatch(code) or (named and named[0] != named[1] and named[1].lower() in MONTHS))


class TextReader(ColumnReader):
    """Keeps text as typed, but for invisible characters and the guards that keep it text in a spreadsheet."""

    def __init__(self, field: Field, doubt: CodePageDoubt | None, *, labelled: bool = False) -> None:
        """``labelled``: a code may stand in brackets before its name, as in Odoo's ``[P-100] Pump``."""
        self._field, self._doubt, self._labelled = field, doubt, labelled

    def observe(self, column: Column, lines: np.ndarray) -> None:
        if self._doubt and (unsure := matches(column.texts, self._doubt.characters)).any():
            raise FileRefused(
                f"{self._field.name} {Example.first(column, lines, unsure)} may be garbled: {self._doubt.advice}",
                setting="encoding",
            )

    def parse(self, column: Column) -> Parsed:
        values = column.texts.to_numpy(zero_copy_only=False)
        blank = ~column.filled()
        if not self._field.required and self._field.type == "code":
            own = self._field.placeholders
            blank |= among(column.texts, (*BLANK_VALUES, *own) if own else BLANKS)
        faults = {}
        unusual = matches(column.texts, _UNUSUAL) | (pc.binary_length(column.texts).to_numpy() > CODE_CHARACTERS)
        for index in np.flatnonzero(unusual & ~blank).tolist():
            text = re.sub(f"[{_INVISIBLE}]", "", unicodedata.normalize("NFC", values[index]))
            if guarded := _GUARDED.fullmatch(text):
                text = guarded[1] or guarded[2]
            elif self._labelled and (label := re.match(r"\[([^\]]+)\] ", text)):
                text = label[1]
            values[index] = text = re.sub(r"[\t\n\r\xa0\u202f]+", " ", text).strip()
            blank[index] = not text
            if self._field.type == "code" and (fault := _fault(text, self._field)):
                faults[index] = fault
        return Parsed(values, blank, faults)


def _fault(code: str, field: Field) -> str | None:
    if field.defines and re.fullmatch(r"\d[.,]\d+[Ee]\+\d+", code):
        return "was destroyed by a spreadsheet such as Excel, which took it for a number; format the column as text"
    if re.search(f"[\\x00-\\x1f{UNREADABLE}]", code):
        return "holds bytes that are not text"
    if len(code) > CODE_CHARACTERS:
        return f"is longer than {CODE_CHARACTERS} characters"
    if code.startswith('"') and code.count('"') % 2:
        return "opens a quotation mark and does not close it"
    if _SHEET_ERROR.fullmatch(code):
        return "is a spreadsheet's error value"
    return "is a list, not one code" if re.fullmatch(r'\[(\]|["\[].*\]|[\d, ]+\])', code) else None


class WordReader(ColumnReader):
    """Brings synonyms to the standard words."""

    def __init__(self, field: Field, own_words: Mapping[str, str]) -> None:
        self._choices = field.choices
        self._words = {synonym: word for word in self._choices for synonym in folded(SYNONYMS[word])}
        self._words |= {spelling(theirs): ours for theirs, ours in own_words.items() if ours in self._choices}

    def parse(self, column: Column) -> Parsed:
        words = [self._words.get(spelling(text), "") for text in column.texts.to_pylist()]
        values = np.array(words, object)
        blank = among(column.texts, BLANK_VALUES) & (values == "")
        fault = (
            f"is not {' or '.join(self._choices)} (say what it means in the setting words, "
            "or leave the column out with the setting columns)"
        )
        return Parsed(values, blank, dict.fromkeys(np.flatnonzero((values == "") & ~blank).tolist(), fault))


class FlagReader(ColumnReader):
    """Reads yes as 1, and no as a blank. The column's own name, such as ``Lost``, is a yes."""

    def __init__(self, field: Field) -> None:
        self._yes = {*folded(YES), *folded(field.name), *folded(field.headers.clear)}

    def parse(self, column: Column) -> Parsed:
        words = [spelling(text) for text in column.texts.to_pylist()]
        yes = np.array([word in self._yes for word in words], bool)
        blank = among(column.texts, BLANK_VALUES) | np.array([word in folded(NO) for word in words], bool)
        faults = dict.fromkeys(np.flatnonzero(~yes & ~blank).tolist(), "is not yes or no")
        return Parsed(np.ones(len(words)), blank, faults)
