"""What can be declared of an input table."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

if TYPE_CHECKING:  # The commands that only look at results read the declarations, and must start quickly.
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
        few: Whether a column that has only the likes of 1,000 and 2,000 holds 1 and 2.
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
    few: bool = False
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
        called: Whether the name of the file or sheet is one that this kind of table goes by.
        strange: Whether some headers mean nothing to us.
    """

    places: Mapping[str, list[int]]
    clear: Collection[str]
    repeats: bool = False
    called: bool = False
    strange: bool = False

    def has(self, *names: str) -> bool:
        """Tell whether any of the columns may be there."""
        return any(name in self.places for name in names)

    def surely_has(self, *names: str) -> bool:
        """Tell whether any of the columns is clearly named."""
        return any(name in self.clear for name in names)


class Rows(Protocol):
    """Some rows of a table, as a check sees them."""

    def values(self, name: str) -> "np.ndarray":
        """Return a value for each row, which is missing where the cell is blank or faulty."""

    def blank(self, name: str) -> "np.ndarray":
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


class Dialect(NamedTuple):
    """What some headers mean beside certain others. Each list is separated by commas.

    Attributes:
        signs: The headers of which any one shows the dialect.
        means: By column, its headers in the dialect.
        idle: Headers that are known to change nothing.
    """

    signs: str
    means: Mapping[str, str]
    idle: str = ""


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
        aids: Columns that are read to work out the fields, and are not stored.
        stand_ins: By field, the columns that are read in its place if it is absent. The first one listed wins.
        listed_on: The field that the day of the whole list fills, where no column does.
        forgiving: Whether a bad cell that is neither required nor of the key is left out, and its row kept.
        dated_by: The column that tells how far a dealer's log reaches.
        checks: What a row must meet, beyond what its fields say.
        constraints: By name, what the database itself holds to, in SQL.
        ruled_out: Tells that a header with all the required columns is still another kind's.
        is_firm: Tells that it is this kind even if a system's names would make it another.
        titles: A pattern for the names of files and sheets that hold this kind.
        may_resemble: Tells that a header which lacks a required column may be meant as this kind.
        own_headers: By column, names that mean it in this table only, and only if no other header does. The first one
            listed wins.
        dialects: Applied in order, so that a later one overrules an earlier.
        labels: The columns of words that describe stock or an order. A table may have several of each.
        markers: The columns that say what a line is, and are obeyed here.
        telling: A pattern for the headers of unread columns that may change what the rows mean.
        idle: A pattern for the headers of numbers that change nothing. If it is given, all other unread numbers may.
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
    aids: tuple[Field, ...] = ()
    stand_ins: Mapping[str, tuple[str, ...]] = dataclasses.field(default_factory=dict)
    listed_on: str = ""
    forgiving: bool = False
    dated_by: str = ""
    checks: tuple[Check, ...] = ()
    constraints: Mapping[str, str] = dataclasses.field(default_factory=dict)
    ruled_out: Callable[[Clues], bool] = lambda clues: False
    is_firm: Callable[[Clues], bool] = lambda clues: True
    titles: str = ""
    may_resemble: Callable[[Clues], bool] = lambda clues: True
    own_headers: Mapping[str, str] = dataclasses.field(default_factory=dict)
    dialects: tuple[Dialect, ...] = ()
    labels: tuple[str, ...] = ()
    markers: tuple[str, ...] = ()
    grouping: Grouping | None = None
    telling: str = ""
    idle: str = ""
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
        absent = [
            name
            for name in self.required
            if name != self.listed_on and not any(each in present for each in (name, *self.stand_ins.get(name, ())))
        ]
        if self.one_of and not any(name in present for name in self.one_of):
            absent.append(self.one_of[0])
        return absent
