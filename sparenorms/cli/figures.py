"""Printing the results of `fit` and `calc`, for people or as JSON."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import typer

Json = Annotated[bool, typer.Option("--json", help="Print JSON, with all digits.")]


def print_json(figures: dict[str, Any]) -> None:
    print(json.dumps(figures, indent=2, allow_nan=False))


def shown(value: Any) -> str:
    """Write a figure to six digits, a verdict as yes or no, and an unknown as a dash."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= math.fabs(value) < 1e12 else f"{value:.6g}"
    return str(value)


def print_rows(rows: Iterable[Sequence[Any]]) -> None:
    """Print columns that line up, and are never cut to fit the terminal."""
    cells = [[shown(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def print_records(records: Sequence[dict[str, Any]]) -> None:
    print_rows([[name.replace("_", " ") for name in records[0]], *(list(record.values()) for record in records)])
