"""What can be declared of an input table."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Literal, NamedTuple, Protocol

import numpy as np


class Merge(Enum):
    """What a later row or file does to an earlier one with the same key. Each value is the manual's sentence."""

    UPDATE = "A later row updates the columns that its table has."
    REPLACE = "Rows of one file add up, and a later file replaces them. [Records](records.md) says which."
    OBSERVE = "Equal rows are one. A file that is sent again with another value corrects it."
    LEDGER = "Equal rows of one file are two. A later row with the same `record_id` corrects, and a return is netted."


@dataclass(frozen=True)
class Headers:
    """A column's names in English, German, Bulgarian and Ukrainian, surest first. Each list is separated by commas.

    Attributes:
        clear: Names that can mean nothing else.
        loose: These count only if no clear one is there.
        faint: These count in some kinds of table only.
        system: The names of SAP, Maximo, Dynamics, Odoo, 1C and fleet systems. They count only if no other header names
            the column. The first one listed wins, since such exports have several dates.
    """

    clear: str = ""
    loose: str = ""
    faint: str = ""
    system: str = ""


@dataclass(frozen=True)
class Field:
    """One of our columns.

    Attributes:
        type: ``code`` is an identifier, ``word`` is one of ``choices``. A ``flag`` is 1 or missing.
        description: What it holds, for the manual and the database.
        note: What else the manual says of it.
        unit: The unit in which it is stored.
        measure: What a number counts. It decides which units may stand beside the number or in its header.
            ``pieces`` are the few of one machine, while ``stock`` may run into thousands. What is ``used`` in a repair
            may also come in litres or hours, and is then no part.
        least, most: The range of a number.
        zero_is_blank: Whether 0 is how systems write that there is no value.
        past: Whether a date in the future is an error.
        months: Whether a month may stand for its first day.
        keeps_placeholder: Whether a date such as 1900-01-01 is kept, where it would else be blank.
        follows: The column that a date such as 1970-01-01 must be later than, or else it is a blank stored as 0.
        placeholders: Codes that mean no value, besides those that do in any column of values.
        default: The value that a blank stood for before the column was added. It does not count in a row's hash.
        derived: Whether it is worked out from other columns, so that no header names it.
        defines: Whether this table is where the code is registered, so that there is nothing to check it against.
    """

    name: str
    type: Literal["code", "text", "word", "date", "number", "flag"]
    description: str = ""
    note: str = ""
    required: bool = False
    headers: Headers = Headers()
    unit: str = ""
    choices: tuple[str, ...] = ()
    measure: Literal["", "meter", "hours", "days", "money", "pieces", "used", "stock"] = ""
    least: float = 0
    most: float = 1e12
    whole: bool = False
    zero_is_blank: bool = False
    past: bool = False
    months: bool = False
    keeps_placeholder: bool = False
    follows: str = ""
    placeholders: tuple[str, ...] = ()
    default: str = ""
    derived: bool = False
    defines: bool = False


@dataclass(frozen=True)
class Clues:
    """What a header row shows of its table's kind.

    Attributes:
        places: For each of our columns that it may name, the places of the headers that name it best.
        clear: Those of the columns whose name can mean nothing else.
        repeats: Whether most machines have many rows.
    """

    places: Mapping[str, list[int]]
    clear: Collection[str]
    repeats: bool = False

    def has(self, *names: str) -> bool:
        """Tell whether any of the columns may be there."""
        return any(name in self.places for name in names)

    def surely_has(self, *names: str) -> bool:
        """Tell whether any of the columns is clearly named."""
        return any(name in self.clear for name in names)


class Rows(Protocol):
    """Some rows of a table, as a check sees them."""

    def values(self, name: str) -> np.ndarray:
        """Return a value for each row, which is missing where the cell is blank or faulty."""

    def blank(self, name: str) -> np.ndarray:
        """Tell which rows have nothing in the column."""


Check = Callable[[Rows], Iterator[tuple[int, str]]]
"""Yields the place of each row that must be rejected, with the reason."""


class Grouping(NamedTuple):
    """How a report may write a value once for the rows under it.

    Attributes:
        by: The column that rows may be grouped by.
        own: A column that each row of such a group has.
        detail: A column that a mere heading lacks.
    """

    by: str
    own: str
    detail: str


@dataclass(frozen=True)
class InputTable:
    """One kind of table.

    Attributes:
        name: The kind, as messages and the database give it.
        description: What one row is.
        key: The columns that say what a row is about.
        stored_in: The database table that holds its rows.
        hashed: The columns that the table was first released with, in the order in which they are stored and make up
            a row's hash. Never change it. Other columns count in the hash only where they have a value.
        one_of: Optional columns of which the table needs at least one.
        dated_by: The column that tells how far a dealer's log reaches.
        checks: What a row must meet, beyond what its fields say.
        constraints: By name, what the database itself holds to, in SQL.
        ruled_out: Tells that a header with all the required columns is still another kind's.
        may_resemble: Tells that a header which lacks a required column may be meant as this kind.
        own_headers: By column, names that mean it in this table only, and only if no other header does. The first one
            listed wins.
        markers: The columns that say what a line is, and are obeyed here.
        telling: A pattern for the headers of unread columns that may change what the rows mean.
        half_of: The kind whose rows this table holds a half of.
    """

    name: str
    description: str
    fields: tuple[Field, ...]
    key: tuple[str, ...]
    merge: Merge
    stored_in: str
    hashed: tuple[str, ...]
    one_of: tuple[str, ...] = ()
    dated_by: str = ""
    checks: tuple[Check, ...] = ()
    constraints: Mapping[str, str] = dataclasses.field(default_factory=dict)
    ruled_out: Callable[[Clues], bool] = lambda clues: False
    may_resemble: Callable[[Clues], bool] = lambda clues: True
    own_headers: Mapping[str, str] = dataclasses.field(default_factory=dict)
    markers: tuple[str, ...] = ()
    grouping: Grouping | None = None
    telling: str = ""
    half_of: str = ""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields)

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.fields if field.required)

    @property
    def added(self) -> tuple[str, ...]:
        """The columns that came after the table's first release."""
        return tuple(name for name in self.names if name not in self.hashed)

    @property
    def is_log(self) -> bool:
        """Whether its rows are events on machines, and not statements that later ones replace."""
        return self.merge in (Merge.OBSERVE, Merge.LEDGER)

    def field(self, name: str) -> Field:
        return self.fields[self.names.index(name)]

    def lacking(self, present: Collection[str]) -> list[str]:
        """Return the columns that a table with these still needs."""
        absent = [name for name in self.required if name not in present]
        if self.one_of and not any(name in present for name in self.one_of):
            absent.append(self.one_of[0])
        return absent
