"""Reading every table of ours in a file."""

from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

from pipeline.common.spool import spooled
from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.formats.opening import Opener, skip_reason
from pipeline.intake.layout.headers import HeaderReader, Heading, Layout, Row, refuse_problem
from pipeline.intake.rows import RowReader
from pipeline.intake.tables import Skipped, Table
from pipeline.settings import Settings
from pipeline.settings.intake import FormatSettings

_ROWS_PER_MACHINE = 1.5
"""A register has one row for each machine, and a few twice. With more, the table is a log."""


def read_file(path: Path, settings: Settings, dealer: str | None = None) -> Iterator[Table | Skipped]:
    """Yield the file's tables in chunks, and what in it is skipped.

    Raises:
        FileRefused: The file must be held back. This can come after some chunks, which must then be discarded.
    """
    if reason := skip_reason(path):
        yield Skipped("", reason)
        return
    formats = settings.dealer(dealer).over(settings.intake) if dealer else settings.intake
    names = HeaderReader(formats.columns)
    with Opener(formats, names.is_header).grids(path) as grids:
        for grid in grids:
            if isinstance(grid, Skipped):
                yield grid
            else:
                yield from _read_grid(grid, names, formats)


def _read_grid(grid: Grid, names: HeaderReader, formats: FormatSettings) -> Iterator[Table | Skipped]:
    heading = Heading(grid)
    found = _find_header(heading, names)
    if found is None:
        yield Skipped(grid.place, _why_not_ours(heading))
        return
    header, layout = found
    refuse_problem(layout, header.line, grid.place)
    reader = RowReader(grid, layout, header.width, names, formats)
    blocks = spooled(map(reader.observe, heading.below(header)), Block.size_in_bytes)
    first = next(blocks)
    notes = [*grid.notes, *layout.notes(), *reader.decide()]
    if header is not heading.rows[0]:
        notes.append(f"The header is on line {header.line}; the lines above it are skipped.")
    headers = {name: layout.headers[index] for name, index in layout.places.items()}
    member = grid.place if grid.member is None else grid.member
    for block, following in pairwise(chain([first], blocks, [None])):
        assert block is not None
        rows, rejected = reader.read(block)
        if following is None:
            notes += reader.finish()
        yield Table(grid.place, layout.kind, rows, rejected, tuple(notes), headers, block is first, member)
        notes = []


def _find_header(heading: Heading, names: HeaderReader) -> tuple[Row, Layout] | None:
    """Take the first row that is a complete header, or else the one that comes nearest."""
    candidates = []
    for row in heading.rows:
        if layout := names.layout(row.cells):
            if layout.kind == "machines":  # or readings that also describe their machine
                machines = heading.blocks[-1].column(layout.places.get("machine_id"))
                layout = (
                    names.layout(row.cells, repeats=len(machines.codes) > _ROWS_PER_MACHINE * len(machines.texts))
                    or layout
                )
            if not layout.problem:
                return row, layout
            candidates.append((row, layout))
    return max(candidates, key=lambda candidate: len(candidate[1].places), default=None)


def _why_not_ours(heading: Heading) -> str:
    if not heading.rows:
        return "it is empty"
    widest = max(([cell for cell in row.cells if cell] for row in heading.rows), key=len)
    if len(widest) < 3:
        return "it holds no table of ours"
    return (
        f"none of our tables has the headers {', '.join(map(quoted, widest[:8]))}; "
        "if it should be read, say what its headers mean in the setting columns"
    )
