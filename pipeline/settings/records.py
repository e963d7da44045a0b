"""Settings that decide which of the stored rows count, and as what."""

from typing import Annotated

from pydantic import Field, field_validator

from pipeline.common.text import code_key
from pipeline.settings.section import Positive, Section


class WarrantySettings(Section):
    """How long the repairs of a model's or a dealer's machines are on record, where the log holds only warranty claims.

    Name the model or the dealer, or `*` for all.
    """

    months: Annotated[int, Field(ge=1, le=1200)] | None = None
    """Months from commissioning. A machine's own `on_record_until` takes precedence."""
    use: Positive | None = None
    """The meter value, in the machine's unit, at which the record ends if that comes first."""


class RecordSettings(Section):
    """Answers to [findings](records.md#findings). They take effect with the next `run` or `ingest`."""

    accept: tuple[str, ...] = ()
    """Files that are loaded as they are, whatever the check of meaning finds, such as `North/campaign-*.csv`."""
    use_per_period: tuple[str, ...] = ()
    """Files whose readings are the use since the reading before, and are to be summed. `*` stands for any text."""
    part_aliases: dict[str, str] = Field(default_factory=dict)
    """Another spelling = the part number that it means, such as `RE5048 = "RE-5048"`."""
    machine_aliases: dict[str, str] = Field(default_factory=dict)
    """The same for machines."""
    model_aliases: dict[str, str] = Field(default_factory=dict)
    """The same for machine models."""
    warranty: dict[str, WarrantySettings] = Field(default_factory=dict)

    @field_validator("part_aliases", "machine_aliases", "model_aliases")
    @classmethod
    def _followed_to_the_end(cls, aliases: dict[str, str]) -> dict[str, str]:
        """Turn A = B and B = C into A = C and B = C."""
        meant: dict[str, str] = {}
        for alias, code in aliases.items():
            if not code_key(alias) or not code_key(code):
                raise ValueError("an alias and its code may not be empty")
            if code_key(meant.setdefault(code_key(alias), code)) != code_key(code):
                raise ValueError(f"'{alias}' is given two meanings")
        meant = {key: code for key, code in meant.items() if key != code_key(code)}

        def last(code: str) -> str:
            for _ in range(len(meant) + 1):
                if code_key(code) not in meant:
                    return code
                code = meant[code_key(code)]
            raise ValueError(f"the aliases of '{code}' run in a circle")

        return {alias: last(alias) for alias in aliases if code_key(alias) in meant}
