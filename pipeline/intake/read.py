"""Reading every table of ours in a file."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

from pipeline.common.spool import spooled
from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.formats.opening import Opener, is_listed, skip_reason
from pipeline.intake.layout.column_roles import with_roles
from pipeline.intake.layout.header_names import HeaderNames, names_an_odometer
from pipeline.intake.layout.heading import Header, Heading, find_header
from pipeline.intake.layout.non_data_rows import NonDataRows
from pipeline.intake.layout.unread_columns import unread_columns
from pipeline.intake.rows import RowReader
from pipeline.intake.tables import FileRefused, Skipped, Table
from pipeline.settings import Settings
from pipeline.settings.intake import FormatSettings


def read_file(path: Path, settings: Settings, dealer: str | None = None) -> Iterator[Table | Skipped]:
    """Yield the file's tables in chunks, and what in it is skipped.

    Raises:
        FileRefused: The file must be held back. This can come after some chunks, which must then be discarded.
    """
    if reason := skip_reason(path):
        yield Skipped("", reason)
        return
    formats = settings.dealer(dealer).over(settings.intake) if dealer else settings.intake
    names = HeaderNames(formats)
    with Opener(formats, names.is_header).grids(path) as grids:
        for grid in grids:
            if isinstance(grid, Skipped):
                yield grid
                continue
            heading = Heading(grid)
            if (header := find_header(heading, names)) is None:
                yield Skipped(grid.place, _why_not_ours(grid, heading))
                continue
            try:
                yield from _read_table(grid, heading, header, names, _for_table(formats, path, grid))
            except FileRefused as error:
                error.kind = header.layout.kind
                raise


def _for_table(formats: FormatSettings, path: Path, grid: Grid) -> FormatSettings:
    """Turn the list of files and sheets with negative issues into true for those on it."""
    if not isinstance(patterns := formats.negative_issues, tuple):
        return formats
    listed = any(is_listed(name, patterns) for name in (path.name, *grid.place.split("/")))
    return formats.model_copy(update={"negative_issues": listed or None})


def _read_table(
    grid: Grid, heading: Heading, header: Header, names: HeaderNames, formats: FormatSettings
) -> Iterator[Table]:
    top, bottom = header.rows[0], header.rows[-1]
    _refuse_if_incomplete(grid, header)
    sample = partial(heading.sample, bottom)
    layout = with_roles(header.layout, sample, names, formats)
    above = [row for row in heading.rows if row.line < top.line]
    non_data = NonDataRows(header._replace(layout=layout), above, names, framed=grid.framed)
    reader = RowReader(grid, layout, max(top.width, bottom.width), names, non_data, formats)
    blocks = spooled(reader.observe(heading.below(bottom)), Block.size_in_bytes)
    first = next(blocks)  # All blocks have been observed by now.
    try:
        decisions = reader.decide(None if formats.negative_issues is None else bool(formats.negative_issues))
    except FileRefused as error:
        error.period = reader.columns.period()
        raise
    unread_notes, unread = unread_columns(layout, reader.lines.idle_columns(), sample, names)
    notes = [*grid.notes, *unread_notes, *layout.notes, *decisions, *_header_notes(header, titled=bool(above))]
    headers = reader.columns.headers()
    as_table = partial(
        Table,
        grid.place,
        layout.kind,
        headers=headers,
        member=grid.place if grid.member is None else grid.member,
        guessed=layout.guessed().intersection(headers),
        hidden=grid.hidden,
        odometer="meter_unit" not in headers and names_an_odometer(headers.get("meter", "")),
    )
    for block, following in pairwise(chain([first], blocks, [None])):
        assert block is not None
        chunk = reader.read(block)
        if following is None:
            notes += reader.finish()
        table = as_table(notes=tuple(notes), first=False, **chunk._asdict())
        yield replace(table, first=True, unread=unread, unknown_words=reader.unknown_words) if block is first else table
        notes = []


def _refuse_if_incomplete(grid: Grid, header: Header) -> None:
    if problem := header.layout.problem:
        line, name = header.rows[0].line, grid.place.rpartition("/")[2]
        where = f"line {line}: " if line else ""
        sheet = f'. If it is not meant to be read, set skip_sheets = ["{name}"]' if grid.place else ""
        raise FileRefused(f"{where}{problem}{sheet}")


def _header_notes(header: Header, *, titled: bool) -> Iterator[str]:
    top, bottom = header.rows[0], header.rows[-1]
    if top is not bottom:
        yield f"The header takes lines {top.line} and {bottom.line}."
    if titled:
        yield f"The header is on line {top.line}; the lines above it are skipped."


def _why_not_ours(grid: Grid, heading: Heading) -> str:
    if not heading.rows:
        return "it is empty"
    widest = max(([cell for cell in row.cells if cell] for row in heading.rows), key=len)
    if len(widest) < 3:
        return "it holds no table of ours"
    garbled = grid.doubt and not "".join(widest).isascii()
    return (
        f"none of our tables has the headers {', '.join(map(quoted, widest[:8]))}; "
        "if it should be read, say what its headers mean in the setting columns"
        + (f". They may be garbled: {grid.doubt.advice}" if grid.doubt and garbled else "")
    )
