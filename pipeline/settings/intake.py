"""Settings for reading dealers' files."""

import codecs
import re
from collections.abc import Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from pathlib import PurePath
from typing import Annotated, Literal

from pydantic import Field, field_validator

from pipeline.settings.section import Section
from pipeline.settings.service import SourceOptions, SourceUrl
from pipeline.tables import AIDS, FIELDS, TABLES
from pipeline.tables.markers import MARKERS

NO_PART_WORDS = ("labour", "fluid", "fee", "core", "comment")
LINE_WORDS = ("part", "issue", "return", "cancelled", "movement", *NO_PART_WORDS)
NO_TABLE = "none"
PACK_WORD = re.compile(r"([1-9][0-9]{0,5}) pieces")
UNIT_NAMES = ("h", "min", "s", "ms", "days", "weeks", "months", "km", "mi", "metres", "cycles")


def _require_known(mapping: Mapping[str, str], known: Sequence[str], noun: str) -> None:
    for theirs, ours in mapping.items():
        if ours in known:
            continue
        if theirs in known:
            advice = f'write theirs first: "{ours}" = "{theirs}"'
        elif close := get_close_matches(ours, known, n=1):
            advice = f"did you mean '{close[0]}'?"
        else:
            advice = f"the {noun}s are {', '.join(filter(None, known))}"
        raise ValueError(f"'{ours}' is not a {noun} that sparenorms knows; {advice}")


class FormatSettings(Section):
    """How files are written, where they do not show it themselves."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Header in the file = our column name, "date" for the date of any table, or "" to ignore it."""
    words: dict[str, str] = Field(default_factory=dict)
    """Word in the file = our word, for `reason`, `fitted` and units. For a status, a line type or a quantity's unit:
    `part`, `issue`, `return`, `cancelled`, `movement`, `labour`, `fluid`, `fee`, `core` or `comment`. The last five
    also set a part number apart. For a status of stock: `usable` or `unusable`. For a unit of stock, its size:
    `"24 pieces"`."""
    units: dict[str, str] = Field(default_factory=dict)
    """Header in the file = the unit of its numbers, where the file does not say: `{ "Engine hours" = "ms" }`. One of
    `h`, `min`, `s`, `ms`, `days`, `weeks`, `months`, `km`, `mi`, `metres` and `cycles`."""
    negative_issues: bool | tuple[str, ...] | None = None
    """`true` if a part that is used has a negative quantity, and a return a positive one. Or the names of the files
    and sheets for which that holds, with `*` for any text. If not set, each table is judged by its own lines."""
    counter_sales: bool | None = None
    """Whether the lines of a repair log that name no machine are sales. If not set, they are in an invoice export."""
    counted_on: date | Literal["modified"] | None = None
    """The day of a stock list that gives none in a column, its title or its file's name. `"modified"` is the day on
    which the file was last written."""
    skip_sheets: tuple[str, ...] = ()
    """Names of sheets and archive members that are not to be read. `*` stands for any text."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates such as 04/05/18. If not set, the dates must show it."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. If not set, the numbers must show it."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1251`. If not set, the words must show it."""

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, columns: dict[str, str]) -> dict[str, str]:
        _require_known(columns, ("", "date", *(FIELDS | AIDS | MARKERS)), "column")
        return columns

    @field_validator("words")
    @classmethod
    def _known_words(cls, words: dict[str, str]) -> dict[str, str]:
        choices = [word for field in FIELDS.values() for word in field.choices]
        plain = {theirs: ours for theirs, ours in words.items() if not PACK_WORD.fullmatch(ours)}
        _require_known(plain, [*choices, *LINE_WORDS], "word")
        return words

    @field_validator("units")
    @classmethod
    def _known_units(cls, units: dict[str, str]) -> dict[str, str]:
        _require_known(units, UNIT_NAMES, "unit")
        return units

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError(f"'{encoding}' is not an encoding; examples are cp1251 and cp1252") from None
        return codecs.lookup(encoding).name

    def over(self, general: "FormatSettings") -> "FormatSettings":
        """Return these settings, completed by the general ones."""
        return FormatSettings(
            columns=general.columns | self.columns,
            words=general.words | self.words,
            units=general.units | self.units,
            negative_issues=general.negative_issues if self.negative_issues is None else self.negative_issues,
            counter_sales=general.counter_sales if self.counter_sales is None else self.counter_sales,
            counted_on=self.counted_on or general.counted_on,
            skip_sheets=general.skip_sheets + self.skip_sheets,
            date_order=self.date_order or general.date_order,
            decimal=self.decimal or general.decimal,
            encoding=self.encoding or general.encoding,
        )


class FileSettings(FormatSettings):
    """How the files or sheets of one name are read. These take precedence over the dealer's and `[intake]`."""

    kind: str | tuple[str, ...] = ()
    """The [kind of table](tables.md), such as `"sales"`, or `"none"` to skip it. A stock list with prices is
    `["inventory", "parts"]`. If not set, the headers must show it."""

    @field_validator("kind")
    @classmethod
    def _known_kinds(cls, kind: str | tuple[str, ...]) -> str | tuple[str, ...]:
        for each in [kind] if isinstance(kind, str) else kind:
            _require_known({"": each}, [*TABLES, NO_TABLE], "kind")
        return kind

    @property
    def kinds(self) -> tuple[str, ...]:
        return (self.kind,) if isinstance(self.kind, str) else tuple(dict.fromkeys(self.kind))


def is_named(pattern: str, path: PurePath, place: str = "") -> bool:
    """Tell whether a name of ``[intake.files]`` fits the end of a file's path, or of that of a sheet in it."""
    name = "[^/]*".join(map(re.escape, re.split(r"\*+", pattern)))
    return any(re.search(rf"(^|/){name}\Z", path.as_posix() + end, re.IGNORECASE) for end in ("", f"/{place}"))


class IntakeSettings(FormatSettings):
    """How all files are read, where they do not show it themselves. See [Input](input.md#settings)."""

    late_after_days: Annotated[int, Field(ge=1)] = 45
    """A dealer whose records end more than this many days before the as-of date is late."""
    files: dict[str, FileSettings] = Field(default_factory=dict)
    """NAME is the end of a path, such as `North/jobs-*.csv`, or `book.xlsx/Sheet1` for a sheet. `*` stands for any text
    but a slash. Of several names that fit, only the longest counts."""

    def name_for(self, path: PurePath, place: str = "") -> str | None:
        """Return the name under which a file or sheet has settings of its own."""
        return max((name for name in self.files if is_named(name, path, place)), key=len, default=None)

    def for_file(self, path: PurePath, place: str = "") -> FileSettings:
        name = self.name_for(path, place)
        return FileSettings() if name is None else self.files[name]


class DealerSettings(FormatSettings):
    """One dealer's source, and how their files are read. These take precedence over `[intake]`."""

    source: SourceUrl | None = None
    """A folder or an fsspec URL from which this dealer's files are fetched."""
    source_options: SourceOptions = Field(default_factory=dict)
    """Options of the source's fsspec file system. `${NAME}` stands for an environment variable."""
    reported_through: date | None = None
    """The date to which this dealer's log is known to be complete, in place of their newest record."""
