"""Settings for reading dealers' files."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field

from pipeline.settings.section import Section


class FormatSettings(Section):
    """How files are written, where they do not show it themselves."""

    columns: dict[str, str] = Field(default_factory=dict)
    """Header in the file = our column name."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether day or month comes first."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    encoding: str | None = None
    """The code page of text files that are not Unicode, such as `cp1251`."""


class IntakeSettings(FormatSettings):
    late_after_days: Annotated[int, Field(ge=1)] = 45
    """A dealer whose records end more than this many days before the as-of date is late."""


class DealerSettings(FormatSettings):
    source: str | None = None
    """A folder or an fsspec URL from which this dealer's files are fetched."""
    reported_through: date | None = None
    """The date to which this dealer's log is known to be complete, in place of their newest record."""
