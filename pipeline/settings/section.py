"""What all sections of the settings share."""

import inspect
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from pipeline.common.text import code_key

Probability = Annotated[float, Field(gt=0, lt=1)]
Positive = Annotated[float, Field(gt=0)]
T = TypeVar("T")


class Section(BaseModel):
    """A table of ``sparenorms.toml``: immutable, and strict about its keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any) -> Any:
        for key in values if isinstance(values, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'; {cls._advice(key)}")
        return values

    @classmethod
    def _advice(cls, key: str) -> str:
        known = {name: f"'{name}'" for name in cls.model_fields}
        for name, field in cls.model_fields.items():
            if section := section_in(field):
                table = table_name(name, field)
                known = {inner: f"'{inner}' under [{table}]" for inner in section.model_fields} | known
        close = get_close_matches(key, known, n=1)
        return f"did you mean {known[close[0]]}?" if close else f"the keys here are {', '.join(cls.model_fields)}"


def section_in(field: FieldInfo) -> type[Section] | None:
    """Return the section that a field holds: always, optionally, or once for each name."""
    kinds = get_args(field.annotation) or [field.annotation]
    return next((kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Section)), None)


def table_name(key: str, field: FieldInfo) -> str:
    """Return a section's name in TOML. The field's title, or else NAME, stands for a name that the user chooses."""
    return f'{key}."{field.title or "NAME"}"' if get_origin(field.annotation) is dict else key


def entry_for(entries: Mapping[str, T], name: str, default: T) -> T:
    """Look up a dealer's or a model's table, whatever its spacing, letter case and look-alike letters."""
    wanted = code_key(name)
    return next((entry for key, entry in entries.items() if code_key(key) == wanted), default)
