"""Writing to the terminal: tables, figures, CSV and JSON. Users' text stays text."""

import io
import json
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any, NamedTuple

import typer
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.table import Table
from rich.text import Text

from pipeline.common.progress import Progress
from pipeline.output.files import write_rows

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
PIPED_WIDTH = 120  # The width of a table where there is no terminal to measure.
_FEW_ROWS = 3  # So many rows still fit on a screen when printed one column a line.
_GAP = 2  # Spaces between columns.
_WRAPPED_WIDTH = 24  # Text wrapped narrower than this is hard to read.
_NAMED_COLUMNS = 8  # So many names of left-out columns fit on one line.

Json = Annotated[bool, typer.Option("--json", help="Print JSON, with all digits.")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def printable(text: str) -> str:
    """Show control characters as escapes, so that a name cannot move the cursor or break a line."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def console(*, stderr: bool = False) -> Console:
    """Return a console that reads no markup or emoji codes in what it prints."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Draw one bar for each stage on standard error, if that is a terminal."""
    screen = console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    tasks: dict[str, TaskID] = {}
    with Bars(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bars:

        def report(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage)
            bars.update(tasks[stage], completed=done, total=total)

        yield report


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


def print_data(header: Sequence[str], rows: Iterable[Sequence[Any]], form: Format) -> None:
    """Write every row to standard output, unrounded and in UTF-8."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    if sys.stdout.isatty():
        rows = ([printable(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    if form is Format.CSV:
        write_rows(sys.stdout, header, rows)
        return
    encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        sys.stdout.write(f"{',' if index else ''}\n{encode(dict(zip(header, row, strict=True)))}")
    sys.stdout.write("\n]\n")


def print_table(header: Sequence[str], rows: Sequence[Sequence[Any]], first: Sequence[str] = ()) -> None:
    """Print as many columns as fit, and name the others. A few wide rows are printed one column a line.

    Args:
        first: The columns that matter most. After them, columns are taken from the left.
    """
    columns = [_Column.of(name, [row[place] for row in rows]) for place, name in enumerate(header)]
    wanted = _filled_by_importance(columns, first)
    widths = _fit(wanted, _screen().width)
    left_out = [name for name in wanted if name not in widths]
    if left_out and len(rows) <= _FEW_ROWS:
        _print_one_column_a_line(columns)
        return
    _print_side_by_side([column for column in columns if column.name in widths], widths)
    if left_out:
        _name_left_out(left_out)


class _Column(NamedTuple):
    name: str
    texts: list[str]
    is_number: bool

    @classmethod
    def of(cls, name: str, values: Sequence[Any]) -> "_Column":
        texts = [readable(value, name) for value in values]
        return cls(name, texts, any(type(value) in (int, float) for value in values))


def _filled_by_importance(columns: Sequence[_Column], first: Sequence[str]) -> dict[str, list[str]]:
    filled = {column.name: column.texts for column in columns if any(column.texts)}
    return {name: filled[name] for name in (*first, *filled) if name in filled}


def _print_one_column_a_line(columns: Sequence[_Column]) -> None:
    for row in range(len(columns[0].texts)):
        print_pairs([(column.name, column.texts[row]) for column in columns if column.texts[row]], gap_above=row > 0)


def _print_side_by_side(columns: Sequence[_Column], widths: dict[str, int]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for name, _, is_number in columns:
        heading = Text(_folded(name, widths[name]))
        table.add_column(heading, width=widths[name], justify="right" if is_number else "left", overflow="fold")
    for row in zip(*(column.texts for column in columns), strict=True):
        table.add_row(*map(Text, row))
    _screen().print(table)


def _name_left_out(names: list[str]) -> None:
    """A note may warn of something, so it is named first."""
    names = sorted(names, key=lambda name: name != "note")
    if (others := len(names) - _NAMED_COLUMNS) > 1:
        names[_NAMED_COLUMNS:] = [f"and {others} more"]
    remark(f"No room for {', '.join(names)}. --format csv has all columns.")


def print_pairs(pairs: Sequence[tuple[str, str]], gap_above: bool = False) -> None:
    """Print labels with their texts beside them."""
    screen = _screen()
    grid = Table.grid(padding=(0, _GAP))
    grid.add_column(style="bold", no_wrap=True)
    grid.add_column(overflow="fold")
    for label, words in pairs:
        grid.add_row(Text(printable(label)), Text(printable(words)))
    if gap_above:
        screen.print()
    screen.print(grid)


def remark(words: str) -> None:
    """Say something about the output, on standard error."""
    _screen(stderr=True).print(printable(words), style="dim")


def readable(value: Any, column: str = "") -> str:
    """Write a value for the eye: figures to four digits, but no digit before the point is lost."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return str(value) if column.endswith(("_id", "line")) else f"{value:,}"
    if isinstance(value, float):
        if value == 0 or not 1e-4 <= abs(value) < 1e15:
            return f"{value + 0.0:.3g}"
        decimals = 0 if value.is_integer() else max(0, 3 - math.floor(math.log10(abs(value))))
        return f"{value:,.{decimals}f}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M} UTC"
    return printable(str(value).replace("\n", " "))


def _screen(stderr: bool = False) -> Console:
    screen = console(stderr=stderr)
    if not screen.is_terminal and "COLUMNS" not in os.environ:
        screen.width = PIPED_WIDTH
    return screen


def _fit(cells: dict[str, list[str]], room: int) -> dict[str, int]:
    """Give the columns, in order, their least width while there is room. Then share out what is left."""
    natural = {name: max(map(cell_len, texts)) for name, texts in cells.items()}
    widths: dict[str, int] = {}
    room += _GAP
    for name in cells:
        least = max(
            min(natural[name], _WRAPPED_WIDTH),
            *(len(word) + 1 for word in name.split("_")[:-1]),
            len(name.split("_")[-1]),
        )
        if widths and least + _GAP > room:
            break
        widths[name] = min(least, room - _GAP)
        room -= widths[name] + _GAP
    for wanted in (natural, {name: len(name) for name in widths}):
        for name in sorted(widths, key=wanted.__getitem__):
            extra = min(max(wanted[name] - widths[name], 0), room)
            widths[name] += extra
            room -= extra
    return widths


def _folded(name: str, width: int) -> str:
    """Break a column's name after its underscores."""
    lines = [""]
    for word in name.replace("_", "_ ").split():
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(lines)
