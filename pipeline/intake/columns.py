"""A table's columns read together: each by its own reader, with the units and rules that tie them to each other."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from pipeline.intake.cells import Block, Column, Grid, matches, quoted
from pipeline.intake.layout.header_names import HeaderNames
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.vocabulary import MONTH_HEADERS, fold, folded
from pipeline.intake.values.column_reader import ColumnReader, Parsed
from pipeline.intake.values.dates import CLOCK_ZEROS, ONLY_A_MONTH, DateReader
from pipeline.intake.values.line_types import LineSorter
from pipeline.intake.values.numbers import NumberReader
from pipeline.intake.values.texts import FlagReader, TextReader, WordReader
from pipeline.intake.values.words import MEASURES
from pipeline.settings.intake import FormatSettings
from pipeline.tables import Field
from pipeline.tables.declaration import Check
from pipeline.tables.rejected import ORIGIN
from pipeline.tables.shared import METER_UNIT

_EVERY_ROW = slice(None)


@dataclass(frozen=True)
class Cells:
    """One block as understood. All three mappings are by our column's name."""

    fields: dict[str, Field]
    columns: dict[str, Column]
    parsed: dict[str, Parsed]

    def __contains__(self, name: str) -> bool:
        return name in self.fields

    def codes(self, name: str) -> np.ndarray:
        return self.columns[name].codes

    def values(self, name: str, rows: np.ndarray | slice = _EVERY_ROW) -> np.ndarray:
        """Return a value for each row, which is missing where the cell is blank or faulty."""
        parsed, codes = self.parsed[name], self.codes(name)[rows]
        unknown = parsed.blank.copy()
        unknown[list(parsed.faults)] = True
        return np.where(unknown[codes], np.array(None, parsed.values.dtype), parsed.values[codes])

    def blank(self, name: str) -> np.ndarray:
        return np.asarray(self.parsed[name].blank[self.codes(name)])

    def units(self, name: str) -> np.ndarray | None:
        units = self.parsed[name].units
        return None if units is None else units[self.codes(name)]

    def frame(self, rows: np.ndarray) -> dict[str, np.ndarray | pd.Categorical]:
        """Return the columns of some rows, in their types."""
        return {
            name: self.values(name, rows) if field.type in ("date", "number", "flag") else self._categories(name, rows)
            for name, field in self.fields.items()
        }

    def _categories(self, name: str, rows: np.ndarray) -> pd.Categorical:
        parsed, codes = self.parsed[name], self.codes(name)[rows]
        used = (np.bincount(codes, minlength=len(parsed.blank)) > 0) & ~parsed.blank
        used[list(parsed.faults)] = False
        names = pd.Index(parsed.values[used], object)
        places = np.full(len(used), -1, np.int32)
        places[used], names = (np.arange(len(names)), names) if names.is_unique else names.factorize()
        return pd.Categorical.from_codes(places[codes], names, validate=False)

    def faults(self, name: str) -> dict[int, str]:
        """Say, by row, what is wrong with the cells of one column that are not blank."""
        column = self.columns[name]
        faults = {i: f"{name} {quoted(column.texts[i].as_py())} {why}" for i, why in self.parsed[name].faults.items()}
        rows = np.flatnonzero(np.isin(column.codes, list(faults))).tolist() if faults else []
        return {row: faults[column.codes[row]] for row in rows}

    def reasons(
        self, checks: Iterable[Check], forgiven: Collection[str], excused: Mapping[str, np.ndarray]
    ) -> dict[int, list[str]]:
        """Say, by row, all that is wrong with it.

        Args:
            forgiven: The columns whose faults reject no row.
            excused: By required column, the rows that may leave it blank.
        """
        reasons: dict[int, list[str]] = {}
        for name, field in self.fields.items():
            faults = {} if name in forgiven else self.faults(name)
            if field.required:
                missing = self.blank(name) & ~excused[name] if name in excused else self.blank(name)
                faults |= dict.fromkeys(np.flatnonzero(missing).tolist(), f"{name} is missing")
            for row, fault in faults.items():
                reasons.setdefault(row, []).append(fault)
        for check in checks:
            for row, reason in check(self):
                reasons.setdefault(row, []).append(reason)
        return reasons


class TableColumns:
    """The readers of one table's columns, used in two passes like each of them.

    Attributes:
        sent_back: Whether this is a file of rejected rows that came back.
    """

    def __init__(
        self, grid: Grid, layout: Layout, names: HeaderNames, lines: LineSorter, settings: FormatSettings
    ) -> None:
        self._layout, self._lines = layout, lines
        headers = [header.lower() for header in layout.headers]
        self.sent_back = all(field.name in headers for field in ORIGIN)
        origin = ORIGIN if self.sent_back else ()
        self._places = layout.places | {field.name: headers.index(field.name) for field in origin}
        self._fields = {field.name: field for field in (*layout.fields, *origin)}
        delimiter = "" if self.sent_back else grid.delimiter  # ours says nothing of the dealer's decimal mark
        titles = {name: layout.headers[index] for name, index in self._places.items()}
        self._readers = {
            name: _reader(field, titles.get(name, ""), grid, delimiter, names, settings)
            for name, field in self._fields.items()
        }
        self._numbers = {name: each for name, each in self._readers.items() if isinstance(each, NumberReader)}
        for each in self._numbers.values():
            each.neighbours = list(self._numbers.values())

    def number_places(self) -> list[int]:
        return [index for name, index in self._layout.places.items() if name in self._numbers]

    def observe(self, block: Block) -> None:
        for name, index in self._places.items():
            self._readers[name].observe(block.column(index), block.lines)

    def period(self) -> tuple[date, date] | None:
        """Return the days between which the repairs or readings observed lie."""
        reader = self._readers.get(self._layout.table.dated_by)
        return reader.period if isinstance(reader, DateReader) else None

    def decide(self) -> list[str]:
        notes = [note for reader in self._readers.values() for note in reader.decide()]
        for name, reader in self._numbers.items():
            measure = MEASURES[self._fields[name].measure]
            converted = (unit for unit in sorted(reader.written_units()) if measure[unit][0] != unit)
            notes += [f"In {name}, {unit} are converted to {measure[unit][0]}." for unit in converted]
        return notes

    def headers(self) -> dict[str, str]:
        """Return the header from which each of our columns takes its values."""
        places = dict(self._layout.places)
        if "meter" in places and ("meter" in self._layout.units or self._numbers["meter"].written_units()):
            places["meter_unit"] = self._layout.units.get("meter", places["meter"])
        for index in [places.pop("returned")] if "returned" in places else self._lines.return_columns():
            places.setdefault("quantity", index)
        named = (*self._layout.table.names, *(field.name for field in ORIGIN))
        return {name: self._layout.headers[places[name]] for name in named if name in places}

    def parse(self, block: Block) -> Cells:
        columns = {name: block.column(self._places.get(name)) for name in self._fields}
        parsed = {}
        for name, reader in self._readers.items():
            if name in self._layout.units:
                units = block.column(self._layout.units[name])
                columns[name], unit_codes = _paired(columns[name], units.codes)
                parsed[name] = self._numbers[name].parse(columns[name], self._lines.units_of(units)[unit_codes])
            else:
                parsed[name] = reader.parse(columns[name])
        if "meter" in parsed and (meter := parsed["meter"]).units is not None:
            known = np.isin(meter.units, METER_UNIT.choices)
            columns["meter_unit"], parsed["meter_unit"] = columns["meter"], Parsed(meter.units, meter.blank | ~known)
        if "month_total" in parsed and "month_total" not in self._places:
            days = columns["month_total"] = columns["sold_on"]
            parsed["month_total"] = Parsed(np.ones(len(days.texts)), ~matches(days.texts, ONLY_A_MONTH))
        cells = Cells(self._fields, columns, parsed)
        for field in self._fields.values():
            if field.follows:
                _blank_clock_zeros(cells, field.name, field.follows)
        return cells


def _reader(
    field: Field, header: str, grid: Grid, delimiter: str, names: HeaderNames, settings: FormatSettings
) -> ColumnReader:
    match field.type:
        case "date":
            monthly = field.name == "read_on" and fold(header) in folded(MONTH_HEADERS)
            return DateReader(field, settings.date_order, from_1904=grid.from_1904, monthly=monthly)
        case "number":
            unit = names.unit(header, field)
            return NumberReader(field, settings.decimal, delimiter, unit=unit, from_1904=grid.from_1904)
        case "flag":
            return FlagReader(field)
        case "word":
            return WordReader(field, settings.words)
    return TextReader(field, grid.doubt, labelled=fold(header).endswith("product"))


def _paired(column: Column, others: np.ndarray) -> tuple[Column, np.ndarray]:
    """Return the column with a text for each pair of its own code and another, and the other code of each text."""
    size = int(others.max(initial=0)) + 1
    codes, pairs = pd.factorize(column.codes.astype(np.int64) * size + others)
    own = pairs // size
    return Column(codes, column.texts.take(own), column.typed[own]), pairs % size


def _blank_clock_zeros(cells: Cells, name: str, start: str) -> None:
    """Blank a date such as 1970-01-01 unless it is later than the column ``start``, so that it could be true."""
    days = cells.values(name).astype("datetime64[D]")
    zeros = np.isin(days, CLOCK_ZEROS) & ~(cells.values(start) < days)
    if zeros.any():
        column, parsed = cells.columns[name], cells.parsed[name]
        cells.columns[name] = column.with_codes(np.where(zeros, len(parsed.blank), column.codes))
        cells.parsed[name] = Parsed(
            np.append(parsed.values, parsed.values[:1]), np.append(parsed.blank, True), parsed.faults
        )
