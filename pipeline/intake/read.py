"""Reading every table of ours in a file."""

from collections.abc import Generator, Iterable, Iterator
from datetime import date
from functools import partial
from itertools import chain, pairwise
from pathlib import Path, PurePath

import pandas as pd

from pipeline.common.spool import spooled
from pipeline.intake.cells import Block, Grid, quoted
from pipeline.intake.formats.opening import Opener, is_listed, skip_reason
from pipeline.intake.layout.column_roles import with_roles
from pipeline.intake.layout.header_names import HeaderNames, names_an_odometer
from pipeline.intake.layout.headers import Layout
from pipeline.intake.layout.heading import Header, Heading, Row, find_header
from pipeline.intake.layout.month_columns import find_month_columns
from pipeline.intake.layout.non_data_rows import NonDataRows
from pipeline.intake.layout.unread_columns import unread_columns
from pipeline.intake.rows import RowReader
from pipeline.intake.shelf.list_day import list_day
from pipeline.intake.tables import FileRefused, Skipped, Table, Unsure
from pipeline.intake.values.cores import core_columns
from pipeline.settings import Settings
from pipeline.settings.intake import NO_TABLE, FileSettings, FormatSettings
from pipeline.tables.rejected import ORIGIN
from pipeline.tables.sales import SALES


def read_file(path: Path, settings: Settings, dealer: str | None = None) -> Iterator[Table | Skipped]:
    """Yield the file's tables in chunks, and what in it is skipped.

    Raises:
        FileRefused: The file must be held back. This can come after some chunks, which must then be discarded.
    """
    if reason := skip_reason(path):
        yield Skipped("", reason)
        return
    turns = yield from _read_once(path, settings, dealer, 0)
    for turn in range(1, turns):
        yield from _read_once(path, settings, dealer, turn)


def formats_for(settings: Settings, dealer: str | None, own: FileSettings) -> FormatSettings:
    """Complete a file's own settings by its dealer's and the general ones."""
    return own.over(settings.dealer(dealer).over(settings.intake) if dealer else settings.intake)


def opener_for(path: Path, settings: Settings, dealer: str | None) -> Opener:
    formats = formats_for(settings, dealer, settings.intake.for_file(path.absolute()))
    return Opener(formats, HeaderNames(formats).is_header)


def title_of(grid: Grid, heading: Heading, path: Path) -> str:
    """Return all that a table goes by: the names of its file and sheet, and a title over it."""
    first_row = [cell for row in heading.rows[:1] for cell in row.cells if cell]
    return "" if grid.reshaped else f"{path.stem} {grid.place} {first_row[0] if len(first_row) == 1 else ''}"


def _read_once(path: Path, settings: Settings, dealer: str | None, turn: int) -> Generator[Table | Skipped, None, int]:
    """Read each grid as the kind whose turn it is, and return how many turns the file needs.

    The settings can give one sheet several kinds, as machines and repairs. The file is then read once for each.
    """
    turns = 1
    with opener_for(path, settings, dealer).grids(path) as grids:
        logs: set[str | None] = set()  # the workbooks in which a repair log has been found
        for grid in grids:
            if isinstance(grid, Skipped):
                if turn == 0:
                    yield grid
                continue
            heading = Heading(grid)
            own = _own_settings(settings, path, grid, heading)
            kinds = own.kinds or ("",)
            turns = max(turns, len(kinds))
            formats = _for_table(formats_for(settings, dealer, own), path, grid)
            for kind in kinds[turn : turn + 1]:
                for table in _read_or_skip(grid, heading, path, formats, kind, beside_log=grid.member in logs):
                    if isinstance(table, Table) and table.kind == "repairs" and grid.member is not None:
                        logs.add(grid.member)
                    yield table
    return turns


def _own_settings(settings: Settings, path: Path, grid: Grid, heading: Heading) -> FileSettings:
    """Rejected rows that come back under another name are read like the file that they came from."""
    if len(heading.rows) > 1 and ORIGIN[0].name in heading.rows[0].cells:
        file, _, place = heading.rows[1].cell(heading.rows[0].cells.index(ORIGIN[0].name)).partition(": ")
        own = settings.intake.for_file(PurePath(file), place)
        return own.model_copy(update={"kind": own.kinds[:1]})
    return settings.intake.for_file(path.absolute(), grid.place)


def _read_or_skip(
    grid: Grid, heading: Heading, path: Path, formats: FormatSettings, kind: str, *, beside_log: bool
) -> Iterator[Table | Skipped]:
    if kind == NO_TABLE:
        yield Skipped(grid.place, f'the settings give it the kind "{NO_TABLE}"')
        return
    try:
        yield from _read_grid(grid, heading, path, formats, kind, beside_log=beside_log and not kind)
    except Unsure as error:
        if not grid.place:
            raise
        yield Skipped(grid.place, str(error))


def _read_grid(
    grid: Grid, heading: Heading, path: Path, formats: FormatSettings, kind: str = "", *, beside_log: bool = False
) -> Iterator[Table | Skipped]:
    names = HeaderNames(formats, title_of(grid, heading, path), kind)
    header = find_header(heading, names)
    if not grid.reshaped and kind in ("", SALES.name) and (months := find_month_columns(grid, heading, header, names)):
        if beside_log and not names.is_called(SALES):
            raise Unsure("its months may only sum up the repairs before it; if they are sales, call the sheet Sales")
        sales = months.sales()
        yield from _read_grid(sales, Heading(sales), path, formats)
        if parts := months.parts():
            yield from _read_grid(parts, Heading(parts), path, formats)
    elif header is None:
        yield Skipped(grid.place, _why_not_ours(grid, heading))
    else:
        try:
            yield from _read_table(grid, heading, header, names, path, formats)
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
    grid: Grid, heading: Heading, header: Header, names: HeaderNames, path: Path, formats: FormatSettings
) -> Iterator[Table]:
    top, bottom = header.rows[0], header.rows[-1]
    _refuse_if_incomplete(grid, header)
    sample = partial(heading.sample, bottom)
    layout = with_roles(header.layout, sample, names, formats)
    above = [row for row in heading.rows if row.line < top.line]
    non_data = NonDataRows(header._replace(layout=layout), above, names, framed=grid.framed)
    listed_on, day_notes = _day_of_list(grid, layout, above, path, formats)
    cores, width = core_columns(layout, sample), max(top.width, bottom.width)
    reader = RowReader(grid, layout, width, names, non_data, formats, core_columns=cores, listed_on=listed_on)
    blocks = spooled(reader.observe(heading.below(bottom)), Block.size_in_bytes)
    first = next(blocks)  # All blocks have been observed by now.
    try:
        decisions = reader.decide(None if formats.negative_issues is None else bool(formats.negative_issues))
    except FileRefused as error:
        error.period = reader.columns.period()
        raise
    unread_notes, unread = unread_columns(layout, reader.lines.idle_columns(), sample, names)
    notes = [*grid.notes, *unread_notes, *layout.notes, *day_notes, *decisions, *_header_notes(header, bool(above))]
    yield from _tables(grid, layout, reader, chain([first], blocks), notes, unread)


def _tables(
    grid: Grid, layout: Layout, reader: RowReader, blocks: Iterable[Block], notes: list[str], unread: tuple[str, ...]
) -> Iterator[Table]:
    """Yield a chunk for each block, and after it the block's counter sales, if it has any."""
    first = first_sales = True
    for block, following in pairwise(chain(blocks, [None])):
        assert block is not None
        chunk, headers = reader.read(block), reader.headers()
        table = Table(
            grid.place,
            layout.kind,
            chunk.rows,
            chunk.rejected,
            notes=(*notes, *(() if following else reader.finish())),
            headers=headers,
            first=first,
            member=grid.place if grid.member is None else grid.member,
            cancelled=chunk.cancelled,
            fluids=chunk.fluids,
            set_apart=chunk.set_apart,
            unread=unread if first else (),
            unknown_words=reader.unknown_words if first else {},
            doubts=() if following else reader.doubts.all(),
            guessed=layout.guessed().intersection(headers),
            hidden=grid.hidden,
            odometer="meter_unit" not in headers and names_an_odometer(headers.get("meter", "")),
        )
        yield table
        if chunk.sales:
            yield _counter_sales(table, layout, *chunk.sales, first=first_sales)
            first_sales = False
        first, notes = False, []


def _counter_sales(log: Table, layout: Layout, rows: pd.DataFrame, cancelled: pd.DataFrame, *, first: bool) -> Table:
    headers = {aid.name: layout.headers[layout.places[aid.name]] for aid in layout.aids}
    headers |= {"sold_on": log.headers["failed_on"], **log.headers}
    return Table(
        log.place,
        SALES.name,
        rows,
        log.rejected.iloc[:0],
        notes=("Lines without a machine are read as sales. If they are none, set counter_sales = false.",) * first,
        headers={name: headers[name] for name in SALES.names if name in headers},
        first=first,
        member=log.member,
        cancelled=cancelled if len(cancelled) else None,
        hidden=log.hidden,
    )


def _day_of_list(
    grid: Grid, layout: Layout, above: list[Row], path: Path, formats: FormatSettings
) -> tuple[date | None, list[str]]:
    """Return the day of a list that has no column for it, and the note on where it was found."""
    name = layout.table.listed_on
    if not name or name in layout.places:
        return None, []
    required = name in layout.table.required
    titles = [*grid.titles, *(" ".join(row.cells) for row in above)]
    if not required:  # The setting is the day of a count, and says nothing of other lists.
        formats = formats.model_copy(update={"counted_on": None})
    day, source = list_day(titles, grid.place, path, formats)
    if day is None and required:
        refusal = Unsure if layout.guessed().intersection(layout.table.required) else FileRefused
        raise refusal(
            f"this looks like a table of {layout.kind}, but it has no column for {name}, and no clear day in its title "
            f"or name; {source}put the day in the file's name, as in stock-2024-11-30.csv, or set {name} = 2024-11-30 "
            f'or {name} = "modified" for this dealer, or name a column: columns = {{ "Their header" = "{name}" }}'
        )
    return day, [f"{name} is {day}, from {source}."] if day else []


def _refuse_if_incomplete(grid: Grid, header: Header) -> None:
    if problem := header.layout.problem:
        line, name = header.rows[0].line, grid.place.rpartition("/")[2]
        where = f"line {line}: " if line else ""
        sheet = f'. If it is not meant to be read, set skip_sheets = ["{name}"]' if grid.place else ""
        raise FileRefused(f"{where}{problem}{sheet}")


def _header_notes(header: Header, titled: bool) -> Iterator[str]:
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
