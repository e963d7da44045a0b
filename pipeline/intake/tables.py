"""What intake hands to the records stage."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from pipeline.common.errors import SparenormsError


class FileRefused(SparenormsError):
    """The whole file is held back: it is ambiguous, damaged, over a limit, or lacks a required column."""


@dataclass(frozen=True)
class Table:
    """Up to some hundred thousand consecutive rows of one table in a file. A long table comes as several.

    Attributes:
        place: The sheet or archive member, or empty for a plain file.
        kind: ``machines``, ``parts``, ``readings``, ``repairs``, ``experts``, or ``repair_details`` for a table that
            has ``record_id`` and other repair columns but lacks a required one.
        rows: The valid rows: ``line`` and every column of the kind. Text is ``category`` with outer spaces stripped,
            dates are ``datetime64[ns]`` at midnight, numbers are ``float64``. A blank or absent value is missing:
            no default is filled in. ``reason``, ``fitted`` and ``meter_unit`` hold their standard words.
        rejected: The invalid rows: ``line``, ``reason`` and ``row``, a JSON object of header to cell as sent. Also
            ``machine_id`` and ``record_id``, as text or None. Where the file is one of rejected rows that was sent
            back, both frames also have its ``rejected_file`` and ``rejected_line``.
        notes: Plain sentences on how the table was read, such as its encoding, date order and skipped rows.
        headers: The header in the file of each of our columns that it has.
        first: Whether these are the table's first rows.
        member: The archive member alone, or empty for a plain file or workbook.
    """

    place: str
    kind: str
    rows: pd.DataFrame
    rejected: pd.DataFrame
    notes: tuple[str, ...] = ()
    headers: Mapping[str, str] = field(default_factory=dict)
    first: bool = True
    member: str = ""

    @property
    def columns(self) -> tuple[str, ...]:
        """Our names of the columns that the file has."""
        return tuple(self.headers)


@dataclass(frozen=True)
class Skipped:
    """A file, sheet or archive member that holds no table of ours, such as a PDF or a cover sheet."""

    place: str
    reason: str
