"""Writing files that people open in a spreadsheet, and replacing them so that nobody sees half of one."""

import re
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any, TextIO

from pipeline.common.errors import SparenormsError
from pipeline.output.cells import Cells, each_distinct, in_columns, number_texts

_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.draft")
_NUMBER = re.compile(r"[+-]?[0-9]+(?:[.,][0-9]+)*(?:[eE][+-]?[0-9]+)?")


class WriteError(SparenormsError):
    """Files could not be replaced or removed. ``causes`` has for each the rest of a sentence that begins with it."""

    def __init__(self, causes: dict[Path, str]) -> None:
        super().__init__(causes)
        self.causes = causes

    def __str__(self) -> str:
        return ". ".join(f"{path} {cause}" for path, cause in self.causes.items())


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula. A signed number is left alone."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unguard(cell: str) -> str:
    """Return the text that :func:`guard` was given."""
    return cell[1:] if guard(cell[1:]) == cell else cell


def write_rows(stream: TextIO, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write CSV with guarded text, unrounded numbers, ISO dates, ``true`` and ``false``, and nothing for None."""
    stream.write(_lines([[_field(name) for name in header]]))
    for columns in in_columns(rows):
        stream.write(_lines(zip(*map(_fields, columns), strict=True)))


def _lines(rows: Iterable[Sequence[str]]) -> str:
    """A row of one empty field is quoted, or it would be taken for a blank line."""
    return "".join([f"{line}\r\n" if line else '""\r\n' for line in map(",".join, rows)])


def _fields(cells: Cells) -> Iterable[str]:
    kinds = set(map(type, cells)) - {type(None)}
    if kinds <= {int, float}:
        return number_texts(cells)
    return each_distinct(_field, cells) if kinds in ({str}, {bool}, {date}) else map(_field, cells)


def _field(value: Any) -> str:
    """Write one value, quoted by the rules of RFC 4180."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    text = guard(value) if isinstance(value, str) else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]], *, bom: bool = False) -> None:
    """Replace ``path`` with a UTF-8 CSV file. With ``bom``, Excel recognises the encoding on a double click."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig" if bom else "utf-8", newline="") as stream:
        write_rows(stream, header, rows)


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError({path: f"cannot be removed: {error.strerror or error}"}) from None


def remove_drafts(folder: Path) -> None:
    """Remove the files and folders that a killed process left unfinished. Nobody else may be writing there."""
    for path in folder.glob(".*.draft"):
        if not _DRAFT.fullmatch(path.name):
            continue
        with suppress(OSError):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden path beside ``path``. What the block writes there takes its place, unless the block fails."""
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise WriteError({path: f"cannot be written: {error.strerror or error}"}) from None
