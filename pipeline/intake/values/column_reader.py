"""What the readers of dates, numbers and texts share."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pipeline.intake.cells import Column, quoted


@dataclass(frozen=True)
class Parsed:
    """A column's distinct texts as understood.

    Attributes:
        values: One for each text. Those of blank and faulty texts mean nothing.
        blank: Which texts stand for no value.
        faults: By index of text, the end of a sentence such as "meter '-5' is negative".
        units: For numbers, the unit that each value is in, or empty text. None if no value has one.
    """

    values: np.ndarray
    blank: np.ndarray
    faults: dict[int, str] = field(default_factory=dict)
    units: np.ndarray | None = None


class Example(NamedTuple):
    """A cell to show in a message."""

    line: int
    text: str

    @classmethod
    def first(cls, column: Column, lines: np.ndarray, wanted: np.ndarray) -> "Example":
        """Return the first cell that holds one of the wanted texts."""
        row = int(wanted[column.codes].argmax())
        return cls(int(lines[row]), column.texts[column.codes[row]].as_py())

    def __str__(self) -> str:
        return f"{quoted(self.text)} on line {self.line}"


class ColumnReader:
    """Reads one column of a table in two passes: all its blocks are observed, and then each is parsed."""

    def observe(self, column: Column, lines: np.ndarray) -> None:
        """Gather evidence on how the column is written."""

    def decide(self) -> list[str]:
        """Settle how the column is written and say so, or raise FileRefused."""
        return []

    def parse(self, column: Column) -> Parsed:
        raise NotImplementedError
