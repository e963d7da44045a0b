"""Sorting a table's rows into valid, rejected and skipped ones."""

import json
import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from pipeline.intake.cells import Block, Column, Grid, among, matches, quoted
from pipeline.intake.kinds import ORIGIN, REJECTION_COLUMNS, Field
from pipeline.intake.layout.headers import HeaderReader, Layout
from pipeline.intake.layout.non_data_rows import TOTALS, NonData, non_data_kind
from pipeline.intake.layout.ragged_rows import ShapeCheck
from pipeline.intake.values.column_reader import ColumnReader, Parsed
from pipeline.intake.values.dates import WRONG_ORDER, DateReader
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.texts import TextReader, WordReader
from pipeline.settings.intake import FormatSettings

_SURPLUS = re.compile(r"surplus \(\d+\)")
_LISTED_LINES = 10


class SentRows:
    """Writes rows as JSON objects of header to cell. ``width`` counts the header's cells, unnamed ones too."""

    def __init__(self, headers: Sequence[str], width: int | None) -> None:
        self._headers, self._width = headers, width

    def as_json(self, cells: Sequence[str], *, shifted: bool) -> str:
        """A shifted row always gets a surplus cell, so that it cannot come back uncorrected and pass."""
        row = {}
        for number, (header, cell) in enumerate(zip_longest(self._headers, cells, fillvalue=""), 1):
            if (cell or header) and header not in REJECTION_COLUMNS:
                name = header or ("surplus" if self._width and number > self._width else "column")
                row[header if header and header not in row else f"{name} ({number})"] = cell
        if shifted and self._width and not any(cells[self._width :]):
            row[f"surplus ({self._width + 1})"] = "(blank)"
        return json.dumps(row, ensure_ascii=False)


def still_shifted(block: Block, headers: Sequence[str]) -> dict[int, str]:
    """Return, by row, the fault of having come back with a surplus cell."""
    faults: dict[int, str] = {}
    for index, header in enumerate(headers):
        if _SURPLUS.fullmatch(header):
            column = block.column(index)
            fault = f"its cells had shifted; put each in its column, and empty the cell under {quoted(header)}"
            faults |= dict.fromkeys(np.flatnonzero(column.filled()[column.codes]).tolist(), fault)
    return faults


def still_swapped(block: Block, headers: Sequence[str]) -> list[int]:
    """Return the rows of a file of rejected rows whose date is still in the wrong order of day and month.

    They must not decide the order for the other rows.
    """
    if "rejected_reason" not in headers:
        return []
    index = headers.index("rejected_reason")
    reasons = block.column(index)
    rows = np.flatnonzero(matches(reasons.texts, WRONG_ORDER)[reasons.codes])
    return [
        row
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True)
        if any(f"{quoted(cell)} {WRONG_ORDER}" in cells[index] for cell in cells)
    ]


class RowReader:
    """Reads one table in two passes: ``observe`` every block, ``decide``, ``read`` every block, ``finish``."""

    def __init__(self, grid: Grid, layout: Layout, width: int, names: HeaderReader, settings: FormatSettings) -> None:
        self._layout, self._names = layout, names
        headers = [header.lower() for header in layout.headers]
        origin = ORIGIN if all(field.name in headers for field in ORIGIN) else ()
        self._places = layout.places | {field.name: headers.index(field.name) for field in origin}
        delimiter = "" if origin else grid.delimiter  # ours says nothing of the dealer's decimal mark
        self._readers = {field: _reader(field, grid, settings, delimiter) for field in (*layout.fields, *origin)}
        numbers = {field.name: reader for field, reader in self._readers.items() if isinstance(reader, NumberReader)}
        for reader in numbers.values():
            reader.neighbours = list(numbers.values())
        self._shape = ShapeCheck(grid, layout.headers, width, [i for n, i in layout.places.items() if n in numbers])
        self._sent, self._origin = SentRows(layout.headers, width if grid.delimiter else None), origin
        self._skipped: defaultdict[NonData, list[int]] = defaultdict(list)

    def observe(self, block: Block) -> Block:
        """Gather evidence from complete rows, which totals are not. Return the block with its faults of shape."""
        faults = self._shape.faults(block) | still_shifted(block, self._layout.headers)
        sound = np.ones(len(block.lines), bool)
        sound[[*faults, *still_swapped(block, self._layout.headers)]] = False
        for field in self._layout.fields:
            if field.required:
                column = block.column(self._places[field.name])
                sound &= column.filled()[column.codes]
        evidence = block.take(sound)
        for field, reader in self._readers.items():
            if field.name in self._places:
                reader.observe(evidence.column(self._places[field.name]), evidence.lines)
        return Block(block.lines, block.columns, faults={int(block.lines[row]): why for row, why in faults.items()})

    def decide(self) -> list[str]:
        return [note for reader in self._readers.values() for note in reader.decide()]

    def read(self, block: Block) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the valid rows and the rejected ones."""
        columns = {field: block.column(self._places.get(field.name)) for field in self._readers}
        parsed = {field: reader.parse(columns[field]) for field, reader in self._readers.items()}
        reasons = _reasons(columns, parsed)
        reasons |= {int(np.searchsorted(block.lines, n)): [why] for n, why in block.faults.items()}
        doubtful = self._labels(columns)
        doubtful[list(reasons)] = True
        valid = np.ones(len(block.lines), bool)
        rejected = []
        rows = np.flatnonzero(doubtful)
        for row, cells in zip(rows.tolist(), block.cells(rows), strict=True):
            line = int(block.lines[row])
            if what := non_data_kind(cells, line, self._layout, self._names):
                self._skipped[what].append(line)
            elif row in reasons:
                sent = self._sent.as_json(cells, shifted=line in block.faults and not self._origin)
                rejected.append((row, line, "; ".join(reasons[row]), sent))
            valid[row] = not what and row not in reasons
        values = {field.name: _values(field, columns[field].codes[valid], parsed[field]) for field in columns}
        invalid = _rejected(rejected, columns, parsed)
        invalid.loc[invalid["line"].isin(block.faults), "record_id"] = None  # its cells may have shifted
        return pd.DataFrame({"line": block.lines[valid], **values}, copy=False), invalid

    def finish(self) -> list[str]:
        """Say which rows were skipped."""
        self._shape.refuse_if_cut([lines[-1] for lines in self._skipped.values()])
        return [
            f"Skipped as {what}: line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_LISTED_LINES]))}"
            + (f" and {len(lines) - _LISTED_LINES:,} more." if len(lines) > _LISTED_LINES else ".")
            for what, lines in self._skipped.items()
        ]

    def _labels(self, columns: dict[Field, Column]) -> np.ndarray:
        """Find the rows whose first code is a header or a total's label. Without a date they can pass as valid."""
        field, column = next((field, column) for field, column in columns.items() if field.required)
        labels = [*TOTALS, *(f"{word}:" for word in TOTALS), field.name, *map(str.lower, self._layout.headers)]
        return among(column.texts, labels)[column.codes]


def _reader(field: Field, grid: Grid, settings: FormatSettings, delimiter: str) -> ColumnReader:
    match field.type:
        case "date":
            return DateReader(field, settings.date_order)
        case "number":
            return NumberReader(field, settings.decimal, delimiter)
        case "word":
            return WordReader(field, settings.words)
    return TextReader(field, grid.doubt)


def _reasons(columns: dict[Field, Column], parsed: dict[Field, Parsed]) -> dict[int, list[str]]:
    """Say, by row, all that is wrong with it."""
    reasons: dict[int, list[str]] = {}
    dates = {}
    for field, column in columns.items():
        result = parsed[field]
        faults = {i: f"{field.name} {quoted(column.texts[i].as_py())} {why}" for i, why in result.faults.items()}
        if field.required:
            faults |= dict.fromkeys(np.flatnonzero(result.blank).tolist(), f"{field.name} is missing")
        if faults:
            for row in np.flatnonzero(np.isin(column.codes, list(faults))).tolist():
                reasons.setdefault(row, []).append(faults[column.codes[row]])
        if field.name in ("commissioned_on", "retired_on"):
            dates[field.name] = _values(field, column.codes, result).astype("datetime64[D]")
    if dates:
        start, end = dates["commissioned_on"], dates["retired_on"]
        for row in np.flatnonzero(end < start).tolist():
            reasons.setdefault(row, []).append(f"retired_on {end[row]} is before commissioned_on {start[row]}")
    return reasons


def _values(field: Field, codes: np.ndarray, parsed: Parsed) -> np.ndarray | pd.Categorical:
    if field.type in ("date", "number"):
        return np.where(parsed.blank, np.array(None, parsed.values.dtype), parsed.values)[codes]
    used = (np.bincount(codes, minlength=len(parsed.blank)) > 0) & ~parsed.blank
    names = pd.Index(parsed.values[used], object)
    places = np.full(len(used), -1, np.int32)
    places[used], names = (np.arange(len(names)), names) if names.is_unique else names.factorize()
    return pd.Categorical.from_codes(places[codes], names, validate=False)


def _rejected(
    found: list[tuple[int, int, str, str]], columns: dict[Field, Column], parsed: dict[Field, Parsed]
) -> pd.DataFrame:
    """Tabulate the rejected rows, with what is known of whose they are."""
    frame = pd.DataFrame(found, columns=["index", "line", "reason", "row"]).astype({"line": "int64"})
    rows = frame.pop("index").to_numpy(np.int64)
    frame["machine_id"] = frame["record_id"] = None
    frame["dated_on"] = pd.Series(index=frame.index, dtype="datetime64[ns]")
    for field, column in columns.items():
        name = "dated_on" if field.name in ("failed_on", "read_on") else field.name
        if name in ("machine_id", "record_id", "dated_on") or field in ORIGIN:
            result, codes = parsed[field], column.codes[rows]
            unknown = result.blank[codes] | np.isin(codes, list(result.faults))
            frame[name] = np.where(unknown, np.array(None, result.values.dtype), result.values[codes])
    return frame
