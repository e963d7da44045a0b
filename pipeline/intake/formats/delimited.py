"""CSV and its kin. Regular lines go to Arrow's parser, and the others are split one by one."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from pipeline.intake import limits
from pipeline.intake.cells import BLOCK_CELLS, BLOCK_ROWS, SPACES, Block, Column, Grid, HeaderTest, matches
from pipeline.intake.formats.encoding import Encoding
from pipeline.intake.formats.lines import line_runs

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
RUN_CHARACTERS = 12 * 2**20
_SAMPLE_ROWS = 200
"""So many rows show the delimiter and the usual number of cells."""
_TITLE_ROWS = 50
"""A header is sought among so many rows when the delimiter is chosen."""
_QUOTE_REACH = 2 * limits.CELL_CHARACTERS
"""How far a row with a quoted cell may go on. So much text is left for the next run, unless this is the last."""


class Splitter:
    """Splits delimited text into cells. A quotation mark that does not enclose a whole cell is ordinary text."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        end = rf" *(?={re.escape(delimiter)}|\n|\Z)"
        self._quoted = re.compile(rf' *"((?:[^"]++|"")*+)"{end}')
        self._escaped = re.compile(rf' *"((?:[^"\\\n]++|\\.)*+)"{end}')
        self._bare = re.compile(rf"[^{re.escape(delimiter)}\n]*")

    def regular(self, width: int) -> str:
        """Return the pattern of a line with this many cells, which every parser reads alike."""
        mark = f"\\x{ord(self.delimiter):02x}"
        cell = f'(?:[^"{mark}]*|"(?:[^"]|"")*")'
        return f"^{cell}(?:{mark}{cell}){{{width - 1}}}$"

    def row(self, text: str, start: int, width: int = 0) -> tuple[list[str], int]:
        """Return the cells of the row that starts at an offset, and the offset of its line end.

        A quoted cell may span lines. But two stray quotation marks can also enclose whole rows: if the first and the
        last line each have all ``width`` cells by themselves, they are rows.
        """
        line_end = text.find("\n", start)
        if text.find('"', start, line_end) < 0:
            return text[start:line_end].split(self.delimiter, limits.COLUMNS * 20), line_end
        cells, end = self._cells(text, start, len(text))
        if end > line_end and width > 1:
            alone, _ = self._cells(text, start, line_end)
            last, _ = self._cells(text, text.rfind("\n", start, end) + 1, end)
            if len(alone) >= width and len(last) >= width:
                return alone, line_end
        return cells, end

    def _cells(self, text: str, at: int, stop: int) -> tuple[list[str], int]:
        cells = []
        while True:
            if found := self._quoted.match(text, at, stop):
                cells.append(found[1].replace('""', '"'))
            elif found := self._escaped.match(text, at, stop):
                cells.append(found[1].replace('\\"', '"'))
            elif found := self._bare.match(text, at, stop):
                cells.append(found[0])
            at = found.end() if found else stop
            if at >= stop or text[at] == "\n":
                return cells, at
            at += 1


def delimited_grid(path: Path, place: str, encoding: Encoding, is_header: HeaderTest) -> Grid:
    """Open delimited text. The delimiter is the one that reveals most headers, or else gives the most even rows."""
    start = next(line_runs(path, encoding, 2**13, 2**17), "") + "\n"
    declared = re.match(r'"?sep=([\t -/:-@|~^])"?[,;\t]*\n', start, re.IGNORECASE)
    samples = {mark: _sample(start, Splitter(mark)) for mark in (declared[1] if declared else DELIMITERS)}

    def merit(mark: str) -> tuple[int, int]:
        top = (row for row in samples[mark][:_TITLE_ROWS] if row[1:])
        known = max((sum(map(is_header, row[: limits.COLUMNS])) for row in top), default=0)
        return known, max(Counter(len(row) for row in samples[mark] if row[1:]).values(), default=0)

    delimiter = max(samples, key=merit)
    widths = Counter(len(_without_padding(row, delimiter)) for row in samples[delimiter])
    usual = max(widths, key=lambda width: (width > 1, widths[width], width), default=1)
    note = f"Text in {encoding.name}, separated by {DELIMITERS.get(delimiter, repr(delimiter))}."
    grid = Grid(place, iter(()), (note,), delimiter, min(usual, limits.COLUMNS), encoding.doubt)
    grid.blocks = _blocks(path, encoding, grid, min(max(widths, default=1), limits.COLUMNS))
    return grid


def _without_padding(cells: list[str], delimiter: str, least: int = 1) -> list[str]:
    """Cut the empty cells off a row that is over the limit: a spreadsheet may write all of its 16,384 columns."""
    if len(cells) <= limits.COLUMNS:
        return cells
    if not "".join(cells[limits.COLUMNS :]).strip(delimiter + SPACES):
        cells = cells[: limits.COLUMNS]
        while len(cells) > least and not cells[-1].strip(SPACES):
            cells.pop()
    return cells


def _sample(text: str, splitter: Splitter) -> list[list[str]]:
    rows: list[list[str]] = []
    at = 0
    while at < len(text) and len(rows) < _SAMPLE_ROWS:
        cells, end = splitter.row(text, at)
        at = end + 1
        if any(cell.strip(SPACES) for cell in cells):
            rows.append(cells)
    return rows


def _blocks(path: Path, encoding: Encoding, grid: Grid, widest: int) -> Iterator[Block]:
    line, carried = 1, ""
    runs = line_runs(path, encoding, min(BLOCK_ROWS, BLOCK_CELLS // widest), RUN_CHARACTERS)
    for run, following in pairwise(chain(runs, [""])):
        text = carried + run
        if not text.endswith("\n"):
            grid.open_line = line + text.count("\n")
            text += "\n"
        if block := _even_block(text, line, grid):
            line, carried = line + len(block.lines), ""
            yield block
            continue
        while len(text) > (_QUOTE_REACH if following else 0):
            block, count, text = _mixed_block(text, line, grid, widest, last=not following)
            line += count
            yield block
        carried = text


def _even_block(text: str, line: int, grid: Grid) -> Block | None:
    """Parse text in one go, if it has no quotation marks and all its lines have the usual cells."""
    if '"' not in text and (count := text.count("\n")) * grid.usual_width <= len(text):
        with suppress(pa.ArrowInvalid):
            columns = [Column.of_texts(cells) for cells in _parse(text.encode(), grid)]
            if len(columns[0].codes) == count:
                return Block(line + np.arange(count), columns, np.full(count, grid.usual_width))
    return None


def _parse(data: bytes | pa.Buffer, grid: Grid) -> list[pa.Array]:
    names = [str(index) for index in range(grid.usual_width)]
    if not len(data):
        return [pa.array([], pa.string()) for _ in names]
    table = csv.read_csv(
        pa.BufferReader(data),
        csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
        csv.ParseOptions(delimiter=grid.delimiter, ignore_empty_lines=False),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]


def _never_closed(cells: list[str], text: str, end: int) -> bool:
    """Tell whether a cell opens a quotation that goes on beyond the limit. It is a stray mark only if rows follow."""
    reach = end + limits.CELL_CHARACTERS
    return reach < len(text) and any(cell.startswith('"') for cell in cells) and text.find('"', end, reach) < 0


def _mixed_block(text: str, line: int, grid: Grid, widest: int, *, last: bool) -> tuple[Block, int, str]:
    """Return a block, how many lines it took, and the text that is left.

    Cells beyond ``widest`` are joined into one, so that a single wild line does not widen the whole block.
    """
    splitter = Splitter(grid.delimiter)
    lines = pc.split_pattern(pa.array([text]), "\n", max_splits=BLOCK_CELLS // widest).values[:-1]
    lengths = pc.utf8_length(lines).to_numpy()
    starts = np.concatenate([[0], np.cumsum(lengths + 1)])
    regular = matches(lines, splitter.regular(grid.usual_width)) & (lengths > 0)
    count, done, taken = len(lines), 0, 0
    odd_lines, odd_rows, odd_widths = [], [], []
    for index in np.flatnonzero(~regular & (lengths > 0)).tolist():
        if index < done:
            continue
        start = int(starts[index])
        if not last and len(text) - start < _QUOTE_REACH and text.find('"', start, starts[index + 1]) >= 0:
            count = index
            break
        cells, end = splitter.row(text, start, grid.usual_width)
        cells = _without_padding(cells, grid.delimiter, grid.usual_width)
        limits.check_columns(len(cells), line + index)
        if _never_closed(cells, text, end) and not regular[index : index + _SAMPLE_ROWS].any():
            raise limits.long_cell(line + index)
        done = index + 1 + text.count("\n", start, end)
        regular[index:done] = False
        taken = end + 1
        if line + done - 1 == grid.open_line:
            grid.open_line = line + index
        odd_lines.append(index)
        odd_widths.append(len(cells))
        beyond = grid.delimiter.join(cells[widest:]).rstrip(grid.delimiter + SPACES)
        odd_rows.append([*cells[:widest], *[""] * (widest - len(cells)), beyond])
    regular[count:] = False

    kept = lines.filter(regular)
    joined = pc.binary_join(pa.ListArray.from_arrays([0, len(kept)], kept), "\n")
    parsed = _parse(joined[0].as_buffer(), grid)
    indices = np.concatenate([np.flatnonzero(regular), np.array(odd_lines, np.int64)])
    widths = np.concatenate([np.full(len(kept), grid.usual_width), np.array(odd_widths, np.int64)])
    order = np.argsort(indices, kind="stable")
    if odd_rows:
        parsed += [pa.repeat("", len(kept))] * (widest + 1 - len(parsed))
        pairs = zip(parsed, zip(*odd_rows, strict=True), strict=True)
        parsed = [pa.concat_arrays([even, pa.array(odd, pa.string())]).take(order) for even, odd in pairs]
    block = Block(line + indices[order], [Column.of_texts(cells) for cells in parsed], widths[order])
    return block, max(count, done), text[max(starts[count], taken) :]
