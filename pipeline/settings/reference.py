"""The settings reference, docs/settings.md. ``python -m pipeline.settings.reference`` prints it."""

import inspect
import json
import sys
from collections.abc import Iterator
from typing import Any

from pydantic.fields import FieldInfo

from pipeline.settings import Settings
from pipeline.settings.section import Section, section_in, table_name

_INTRODUCTION = """\
<!-- Generated: python -m pipeline.settings.reference > docs/settings.md -->
# Settings

All settings are optional and live in one file, `sparenorms.toml`. It is the file given by `--config`, or else the one
in the working folder, or else the one at the top of the inbox. A misspelt key is an error that suggests the right one.
Money is in any one currency. Shares and probabilities are fractions: write 0.97 for 97%.

```toml
[stock]
service_level = 0.97

[costs]
carrying_rate = 0.25

[targets."Tractor-T150"]
availability = 0.99

[dealers."North"]
date_order = "dmy"
columns = { "Chassis" = "machine_id" }
```
"""
_TYPES = {
    "boolean": "`true` or `false`",
    "integer": "whole number",
    "number": "number",
    "string": "text",
    "array": "list",
    "object": "table",
}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}


def settings_reference() -> str:
    pages, listed = [_INTRODUCTION], dict[tuple[str, str | None], str]()
    for table, section, placement in _sections(Settings, ""):
        heading, rows, shared = f"`[{table}]`", [], dict[str, list[str]]()
        schema = section.model_json_schema()
        for key, field in section.model_fields.items():
            if section_in(field):
                continue
            if (first := listed.setdefault((key, field.description), heading)) != heading:
                shared.setdefault(first, []).append(f"`{key}`")  # inherited, and already explained
                continue
            cells = f"`{key}`", _default(field), _values(schema["properties"][key]), field.description or ""
            rows.append("| " + " | ".join(" ".join(cell.split()).replace("|", "\\|") for cell in cells) + " |\n")
        paragraphs = [inspect.cleandoc(section.__doc__ or ""), placement]
        paragraphs += (
            f"These keys of {first} may be set here too: {', '.join(keys)}." for first, keys in shared.items()
        )
        pages += (f"{text}\n" for text in (f"## {heading}", *paragraphs) if text)
        if rows:
            pages.append("".join(["| key | default | values | meaning |\n|---|---|---|---|\n", *rows]))
    return "\n".join(pages)


def _sections(parent: type[Section], prefix: str) -> Iterator[tuple[str, type[Section], str | None]]:
    """Yield each table's name in TOML, its class and its field's description."""
    for key, field in parent.model_fields.items():
        if section := section_in(field):
            table = prefix + table_name(key, field)
            yield table, section, field.description
            yield from _sections(section, f"{table}.")


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value in (None, (), {}) else f"`{json.dumps(value, default=str)}`"


def _values(schema: dict[str, Any]) -> str:
    if "anyOf" in schema:
        return ", or ".join(filter(None, map(_values, schema["anyOf"])))
    if "enum" in schema:
        return ", ".join(f'`"{choice}"`' for choice in schema["enum"])
    kind = schema.get("format") or _TYPES.get(schema.get("type", ""), "")
    bounds = ", ".join(f"{word} {schema[bound]:,}" for bound, word in _BOUNDS.items() if bound in schema)
    return f"{kind} {bounds}".strip()


if __name__ == "__main__":
    sys.stdout.buffer.write(settings_reference().encode())
