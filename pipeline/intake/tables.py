"""What intake hands to the records stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

import pandas as pd

from pipeline.common.errors import SparenormsError


class FileRefused(SparenormsError):
    """The whole file is held back: it is ambiguous, damaged, over a limit, or lacks a required column.

    Attributes:
        kind: The kind of the table that is at fault, if its header was understood.
        period: The earliest and the latest day that its rows can have, however their dates are read, if known.
        place: The sheet or archive member that is at fault.
        setting: The setting that would say how to read it, if that is all it lacks.
    """

    kind: str | None = None
    period: tuple[date, date] | None = None
    place = ""

    def __init__(self, message: str, *, setting: str = "") -> None:
        super().__init__(message)
        self.setting = setting


class Unsure(FileRefused):
    """A table may be ours, and cannot be read. As one sheet or member of many it is only skipped."""


class SetApart(StrEnum):
    """Why a line is counted and not loaded. Each value reads well after a number of lines."""

    CANCELLED = "cancelled"
    QUOTED = "only quoted"
    LABOUR = "labour"
    FLUIDS = "fluids"
    BULK = "goods by length"
    FEES = "fees"
    CORES = "cores"
    MOVEMENTS = "other stock movements"
    COMMENTS = "comments"
    ZERO = "zero quantity"
    OTHER_METERS = "other meters"


@dataclass(frozen=True)
class Doubt:
    """Cells that were left out, or could mean something else.

    Attributes:
        subject: The header of their column.
        seen, advice: Whole sentences.
        line, rows: The first such line, and how many there are.
        parts: The part numbers concerned. Empty for all of the table's.
    """

    subject: str
    seen: str
    advice: str
    line: int | None = None
    rows: int | None = None
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """Up to some hundred thousand consecutive rows of one table in a file. A long table comes as several.

    Attributes:
        place: The sheet or archive member, or empty for a plain file.
        kind: A key of ``TABLES``. ``repair_details`` is a table that has ``record_id`` and other repair columns but
            lacks a required one.
        rows: The valid rows: ``line`` and every column of the kind. Text is ``category`` with outer spaces stripped,
            dates are ``datetime64[ns]`` at midnight, numbers are ``float64``. A blank or absent value is missing:
            no default is filled in. ``reason``, ``fitted`` and ``meter_unit`` hold their standard words. A repair's
            ``quantity`` is positive for an issue and negative for a return. A line with several parts gives a row
            for each.
        rejected: The invalid rows: ``line``, ``reason`` and ``row``, a JSON object of header to cell as sent. Also
            ``machine_id`` and ``record_id``, as text or None, and ``dated_on``, the day of the repair or reading or
            NaT. Where the file is one of rejected rows that was sent back, both frames also have its
            ``rejected_file`` and ``rejected_line``.
        notes: Plain sentences on how the table was read, such as its encoding, date order and skipped rows.
        headers: The header in the file from which each of our columns takes its values.
        first: Whether these are the table's first rows.
        member: The archive member alone, or empty for a plain file or workbook.
        cancelled: The cancelled lines that would else be valid, in the form of ``rows``.
        fluids: The lines of a repair log that are by volume, weight or length, in the same form.
        set_apart: How many lines of this chunk are neither valid nor rejected, by cause. Includes the cancelled ones.
        unread: The headers of columns that are not read and may change the meaning. With the first rows only.
        unknown_words: By header, the words of a status, line type or unit column that are not known. Their lines
            count. With the first rows only.
        doubts: What else is doubtful in the whole table. With the last rows only.
        guessed: Our columns whose header is a general word, such as ``Quantity`` for ``qty_per_machine``.
        hidden: Whether the table is on a hidden sheet.
        odometer: Whether the meter's header says that it is a distance, and nothing says in which unit.
    """

    place: str
    kind: str
    rows: pd.DataFrame
    rejected: pd.DataFrame
    notes: tuple[str, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)
    first: bool = True
    member: str = ""
    cancelled: pd.DataFrame | None = None
    fluids: pd.DataFrame | None = None
    set_apart: Mapping[SetApart, int] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    unknown_words: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    doubts: tuple[Doubt, ...] = ()
    guessed: frozenset[str] = frozenset()
    hidden: bool = False
    odometer: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        """Our names of the columns that the file has."""
        return tuple(self.headers)


@dataclass(frozen=True)
class Skipped:
    """A file, sheet or archive member that holds no table of ours, such as a PDF or a cover sheet."""

    place: str
    reason: str
