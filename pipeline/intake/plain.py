"""Reading a small table of any columns, such as a table of lives, from any supported file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.formats.opening import Opener
from pipeline.intake.layout.heading import Heading, Row
from pipeline.intake.layout.ragged_rows import ShapeCheck
from pipeline.intake.layout.vocabulary import fold
from pipeline.intake.tables import FileRefused
from pipeline.intake.values.numbers import NumberReader
from pipeline.settings.intake import FormatSettings
from pipeline.tables import Field


@dataclass(frozen=True)
class PlainTable:
    """The rows under a header, without the empty ones.

    Attributes:
        source: The file and sheet, as messages name them.
        headers: Every header as written.
        places: The index among the headers of each wanted column that is there.
    """

    source: str
    headers: tuple[str, ...]
    places: Mapping[str, int]
    blocks: list[Block]
    delimiter: str
    decimal: str | None

    @property
    def lines(self) -> np.ndarray:
        return np.concatenate([block.lines for block in self.blocks])

    def texts(self, name: str) -> list[str]:
        """Return a column's cells. Those of an absent column are empty."""
        columns = (block.column(self.places.get(name)) for block in self.blocks)
        return [text for column in columns for text in column.texts.take(column.codes).to_pylist()]

    def numbers(self, name: str) -> np.ndarray:
        """Return a column as floats, NaN where blank or absent. Raise FileRefused at a cell that is no clear number."""
        readers = {
            key: NumberReader(
                Field(key, "number", least=-np.inf, most=np.inf), self.decimal, self.delimiter, scope="under [intake]"
            )
            for key in {*self.places, name}
        }
        for key, reader in readers.items():
            for block in self.blocks:
                reader.observe(block.column(self.places.get(key)), block.lines)
        readers[name].neighbours = list(readers.values())
        try:
            readers[name].decide()
        except FileRefused as error:
            raise FileRefused(f"{self.source}: {error}") from None
        values = []
        for block in self.blocks:
            column = block.column(self.places.get(name))
            parsed = readers[name].parse(column)
            for row in np.flatnonzero(np.isin(column.codes, list(parsed.faults)))[:1]:
                cell = quoted(column.texts[column.codes[row]].as_py())
                raise FileRefused(f"{self.source}: line {block.lines[row]}: {name} {cell} is not a number")
            values.append(np.where(parsed.blank, np.nan, parsed.values)[column.codes])
        return np.concatenate(values)


def read_plain_table(
    path: Path,
    columns: Mapping[str, Collection[str]],
    required: Collection[str],
    settings: FormatSettings | None = None,
    general: Mapping[str, Collection[str]] | None = None,
) -> PlainTable:
    """Read the first table in a file that has the required columns, whatever the headers' case and punctuation.

    Args:
        columns: The name of each wanted column, with its other names.
        general: Further names, which count only if the column has none of the others.
    """
    settings = settings or FormatSettings()
    names, spare = _by_header({name: (*others, name) for name, others in columns.items()}), _by_header(general or {})
    first_row: tuple[str, ...] = ()
    with Opener(settings, lambda cell: fold(cell) in names | spare).grids(path) as grids:
        for grid in (grid for grid in grids if isinstance(grid, Grid)):
            heading = Heading(grid)
            for row in heading.rows:
                first_row = first_row or row.cells
                if (places := _places(row, names, spare, required)) is not None:
                    source = f"{path.name} [{grid.place}]" if grid.place else path.name
                    blocks = _sound_blocks(grid, heading, row, places.values())
                    return PlainTable(source, row.cells, places, blocks, grid.delimiter, settings.decimal)
    found = f"its first row is {', '.join(map(quoted, first_row[:8]))}" if first_row else "it holds no table"
    raise FileRefused(f"{path.name}: a header with the columns {' and '.join(required)} is needed, but {found}")


def _by_header(columns: Mapping[str, Collection[str]]) -> dict[str, str]:
    return {fold(header): name for name, headers in columns.items() for header in headers}


def _places(
    row: Row, names: Mapping[str, str], spare: Mapping[str, str], required: Collection[str]
) -> dict[str, int] | None:
    """Return the place of each wanted column, or None if the row is not the header."""
    meant = [names.get(fold(cell)) for cell in row.cells]
    absent = {header: name for header, name in spare.items() if name not in meant}
    meant = [name or absent.get(fold(cell)) for name, cell in zip(meant, row.cells, strict=True)]
    if not set(required) <= set(meant):
        return None
    places = {name: index for index, name in enumerate(meant) if name}
    for name in places:
        if meant.count(name) > 1:
            raise FileRefused(f"line {row.line}: more than one column could be {name}")
    return places


def _sound_blocks(grid: Grid, heading: Heading, header: Row, numbers: Collection[int]) -> list[Block]:
    shape = ShapeCheck(grid, header.cells, header.width, numbers)
    blocks = list(heading.below(header))
    for block in blocks:
        for row, fault in sorted(shape.faults(block).items()):
            raise FileRefused(f"line {block.lines[row]}: {fault}")
    return blocks
