"""Cells as text, the one form that every file format is brought to."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.intake import limits

SPACES = " \t\n\r\v\f\x1a\x85\xa0\u1680\u202f\u205f\u3000\ufeff\u2060" + "".join(map(chr, range(0x2000, 0x2010)))
UNREADABLE = "\ufffd"
"""Stands for a NUL and for bytes that are not text."""
BLOCK_ROWS = 200_000
BLOCK_CELLS = 3_000_000
"""A block's size: large enough for array operations to pay, small enough to keep memory flat."""
_QUOTED_CHARACTERS = 60

HeaderTest = Callable[[str], bool]
"""Tells whether a cell is one of the headers sought."""


def matches(texts: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def among(texts: pa.Array, choices: Sequence[str]) -> np.ndarray:
    """Tell which texts are one of the choices, which are given in lower case."""
    return pc.is_in(pc.utf8_lower(texts), pa.array(choices, pa.string())).to_numpy(zero_copy_only=False)


def quoted(text: str) -> str:
    """Return a cell as messages show it."""
    return f"'{text}'" if len(text) <= _QUOTED_CHARACTERS else f"'{text[: _QUOTED_CHARACTERS - 3]}...'"


def text_of(value: Any) -> str:
    """Write a typed cell as text. A float too large to hold all its digits keeps its exponent."""
    match value:
        case None:
            return ""
        case str():
            return value.replace("\0", UNREADABLE).encode(errors="surrogatepass").decode(errors="replace")
        case bytes():
            return text_of(value.decode(errors="replace"))
        case float():
            return f"{value:.15G}"
        case datetime():
            return value.isoformat(" ").removesuffix(" 00:00:00")
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        case list() | dict():
            return text_of(json.dumps(value, ensure_ascii=False, default=str))
    return str(value)


@dataclass(frozen=True)
class Column:
    """Cells as codes into their distinct texts, so that each text is parsed once.

    Attributes:
        codes: For each row, the index of its text.
        texts: Without outer spaces. A blank cell is the empty text.
        typed: For each text, whether the file held it as a number or date, which no local custom can affect.
    """

    codes: np.ndarray
    texts: pa.Array
    typed: np.ndarray

    @classmethod
    def of_texts(cls, texts: pa.Array, *, typed: bool = False) -> "Column":
        encoded = pc.dictionary_encode(texts.fill_null("") if texts.null_count else texts)
        distinct = pc.utf8_trim(encoded.dictionary, SPACES)
        return cls(encoded.indices.to_numpy(), distinct, np.full(len(distinct), typed))

    @classmethod
    def of_values(cls, values: Sequence[Any]) -> "Column":
        """Encode hashable Python values. Types are kept apart, since ``True == 1``."""
        index: dict[tuple[type, Any], int] = {}
        codes = np.array([index.setdefault((type(value), value), len(index)) for value in values], np.int32)
        texts = pa.array([text_of(value).strip(SPACES) for _, value in index], pa.string())
        return cls(codes, texts, np.array([kind not in (str, bytes) for kind, _ in index], bool))

    @classmethod
    def blank(cls, rows: int) -> "Column":
        return cls(np.zeros(rows, np.int32), pa.array([""]), np.zeros(1, bool))

    def take(self, rows: np.ndarray) -> "Column":
        """Return some rows, without the texts that they do not use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.texts)) > 0
        return Column((np.cumsum(used, dtype=np.int32) - 1)[codes], self.texts.filter(used), self.typed[used])

    def with_codes(self, codes: np.ndarray) -> "Column":
        """Return other rows made of the same texts."""
        return Column(codes, self.texts, self.typed)

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        """Put columns under each other."""
        texts = pc.dictionary_encode(pa.concat_arrays([column.texts for column in columns]))
        typed = np.concatenate([column.typed for column in columns])
        numbers, distinct = np.unique(2 * texts.indices.to_numpy().astype(np.int64) + typed, return_inverse=True)
        starts = np.cumsum([0, *(len(column.texts) for column in columns)])
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)])
        return cls(distinct.astype(np.int32)[codes], texts.dictionary.take(numbers // 2), numbers % 2 == 1)

    def rows_filled(self) -> np.ndarray:
        return np.asarray(self.filled()[self.codes])

    def rows_matching(self, pattern: str) -> np.ndarray:
        return np.asarray(matches(self.texts, pattern)[self.codes])

    def filled(self) -> np.ndarray:
        """Tell which texts are not blank."""
        return pc.binary_length(self.texts).to_numpy() > 0


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a grid.

    Attributes:
        lines: The line or sheet row on which each row starts. A line with several parts becomes several rows.
        widths: In delimited text, how many cells each row was written with.
        faults: Why a line could not be split into cells, by line.
    """

    lines: np.ndarray
    columns: list[Column]
    widths: np.ndarray | None = None
    faults: dict[int, str] = field(default_factory=dict)

    def size_in_bytes(self) -> int:
        return int(self.lines.nbytes + sum(column.codes.nbytes + column.texts.nbytes for column in self.columns))

    @classmethod
    def of_rows(cls, lines: Sequence[int], rows: Sequence[Sequence[Any]]) -> "Block":
        return cls(np.array(lines, np.int64), [Column.of_values(values) for values in zip_longest(*rows)])

    def column(self, index: int | None) -> Column:
        """Return a column, which is blank if the block does not have it."""
        return Column.blank(len(self.lines)) if index is None or index >= len(self.columns) else self.columns[index]

    def take(self, keep: np.ndarray) -> "Block":
        if keep.all():
            return self
        widths = None if self.widths is None else self.widths[keep]
        return replace(self, lines=self.lines[keep], columns=[c.take(keep) for c in self.columns], widths=widths)

    @classmethod
    def joined(cls, blocks: Sequence["Block"]) -> "Block":
        """Put blocks under each other. Their ``widths`` are dropped."""
        width = max(len(block.columns) for block in blocks)
        columns = [Column.joined([block.column(index) for block in blocks]) for index in range(width)]
        faults = {line: fault for block in blocks for line, fault in block.faults.items()}
        return cls(np.concatenate([block.lines for block in blocks]), columns, faults=faults)

    def in_order(self) -> "Block":
        order = np.argsort(self.lines, kind="stable")
        return replace(self, lines=self.lines[order], columns=[c.with_codes(c.codes[order]) for c in self.columns])

    def faulty(self) -> np.ndarray:
        return np.isin(self.lines, list(self.faults))

    def cells(self, rows: np.ndarray) -> Iterator[tuple[str, ...]]:
        """Return the texts of some rows."""
        taken = [column.take(rows) for column in self.columns]
        return zip(*(c.texts.to_numpy(zero_copy_only=False)[c.codes] for c in taken), strict=True)

    def checked(self) -> "Block":
        """Refuse what is over a limit, and drop the empty rows."""
        filled = np.zeros(len(self.lines), bool)
        for column in self.columns:
            filled |= column.rows_filled()
            if (pc.max(pc.binary_length(column.texts)).as_py() or 0) > limits.CELL_CHARACTERS:
                long = pc.utf8_length(column.texts).to_numpy() > limits.CELL_CHARACTERS
                for line in self.lines[long[column.codes]][:1]:
                    raise limits.long_cell(line)
        limits.check_rows(int(self.lines.max(initial=0)))
        return self.take(filled)


class CodePageDoubt(NamedTuple):
    """A code page is a guess: the pattern of the characters that depend on it, and what to do if a value has one."""

    characters: str
    advice: str


@dataclass
class Grid:
    """A text file, sheet or Parquet file as rows of cells. Its blocks can be read once, before the next grid.

    Attributes:
        place: The sheet or archive member, or empty for a plain file.
        delimiter: Of delimited text.
        usual_width: How many cells most lines of delimited text have.
        doubt: Set if the code page is a guess.
        open_line: The last line, if no line end follows it. Known once all blocks are read.
        member: For a sheet, the place of its workbook.
        from_1904: Whether the workbook counts its days from 1904, as old Macs did, and not from 1900.
        framed: Whether it is a printed list with bars and ruled lines.
        titles: The lines above its frame.
        reshaped: Whether its rows were made from another grid's columns of months.
    """

    place: str
    blocks: Iterator[Block]
    notes: tuple[str, ...] = ()
    delimiter: str = ""
    usual_width: int = 0
    doubt: CodePageDoubt | None = None
    open_line: int | None = None
    member: str | None = None
    hidden: bool = False
    from_1904: bool = False
    framed: bool = False
    titles: tuple[str, ...] = ()
    reshaped: bool = False
