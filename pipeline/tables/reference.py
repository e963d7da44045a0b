"""The manual's page of input tables, docs/tables.md. ``python -m pipeline.tables.reference`` prints it."""

import sys

from pipeline.tables import STORED, Field, InputTable

_INTRODUCTION = """\
<!-- Generated: python -m pipeline.tables.reference > docs/tables.md -->
# Input tables

Required columns are in **bold**. A header may be the column's own name, one of those shown, or one of many more in
`pipeline/tables/`. Numbers are not negative unless a range says so. [Input](input.md) says how files are read, and
[Records](records.md) how their rows add up.
"""
_SHOWN_HEADERS = 3
_WORTH_SAYING = 1e6
"""A limit from here on only stops absurd numbers."""


def tables_reference() -> str:
    return "\n".join([_INTRODUCTION, *(_section(table) for _, table in sorted(STORED.items()))])


def _section(table: InputTable) -> str:
    about = f"{table.description} Key: {_listed(table.key)}. {table.merge.value}"
    if table.one_of:
        about += f" It needs at least one of {_listed(table.one_of)}."
    rows = "".join(map(_row, table.fields))
    return f"## {table.name}\n\n{about}\n\n| Column | Meaning | Values | Headers such as |\n|---|---|---|---|\n{rows}"


def _row(field: Field) -> str:
    name = f"**`{field.name}`**" if field.required else f"`{field.name}`"
    headers = [" ".join(header.split()) for header in field.headers.clear.split(",")[:_SHOWN_HEADERS]]
    cells = name, f"{field.description} {field.note}".strip(), _values(field), ", ".join(headers)
    return f"| {' | '.join(cells)} |\n"


def _values(field: Field) -> str:
    if field.choices:
        return _listed(field.choices)
    if field.type == "date":
        return "date, not after tomorrow" if field.past else "date"
    if field.type != "number":
        return field.type
    kind = field.unit or ("whole number" if field.whole else "number")
    if field.most < _WORTH_SAYING:
        return f"{kind}, {field.least:,.0f} to {field.most:,.0f}"
    return f"{kind}, of either sign" if field.least < 0 else kind


def _listed(names: tuple[str, ...]) -> str:
    return ", ".join(f"`{name}`" for name in names)


if __name__ == "__main__":
    sys.stdout.buffer.write(tables_reference().encode())
