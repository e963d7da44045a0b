"""Lists printed with bars and ruled lines, as SAP saves them. Cells end under the header's bars."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa

from pipeline.intake import limits
from pipeline.intake.cells import BLOCK_CELLS, BLOCK_ROWS, Block, Column, Grid, HeaderTest
from pipeline.intake.formats.encoding import Encoding
from pipeline.intake.formats.lines import line_runs

_RULE = re.compile(r"[-=|+:\s]*")
_RUN_CHARACTERS = 2**23
_TOP_LINES = 200
"""The header is sought among so many lines."""


def printed_list_grid(path: Path, place: str, encoding: Encoding, is_header: HeaderTest) -> Grid | None:
    """Open the file, if its header has a bar at each end, and ruled or evenly long lines around it."""
    top = [line.rstrip() for line in next(line_runs(path, encoding, _TOP_LINES, 2**17), "").split("\n")[:_TOP_LINES]]
    if (header := _header(top, is_header)) is None:
        return None
    bars = [found.start() for found in re.finditer(r"\|", header)]
    limits.check_columns(len(bars) - 1, top.index(header) + 1)
    note = f"A printed list in {encoding.name}. Lines outside its frame are skipped."
    grid = Grid(place, iter(()), (note,), "|", len(bars) - 1, encoding.doubt, framed=True)
    grid.titles = tuple(line for line in top[: top.index(header)] if not _is_framed(line))
    grid.blocks = _blocks(path, encoding, bars, grid)
    return grid


def _header(top: list[str], is_header: HeaderTest) -> str | None:
    def known(line: str) -> int:
        return sum(is_header(cell.strip()) for cell in line.split("|"))

    framed = [line for line in top if _is_framed(line) and line.endswith("|") and not _RULE.fullmatch(line)]
    header = max(framed, key=known, default="")
    if known(header) < 2 or '|"' in header:
        return None
    ruled = any("---" in line and _RULE.fullmatch(line) for line in top)
    even = len(framed) > 1 and Counter(map(len, framed))[len(header)] > len(framed) / 2 and "  " in "".join(framed)
    return header if ruled or even else None


def _is_framed(line: str) -> bool:
    return line.lstrip().startswith("|")


def _blocks(path: Path, encoding: Encoding, bars: list[int], grid: Grid) -> Iterator[Block]:
    first, width = 1, len(bars) - 1
    for run in line_runs(path, encoding, min(BLOCK_ROWS, BLOCK_CELLS // width), _RUN_CHARACTERS):
        texts = run.split("\n")
        lines, rows, widths, faults = [], [], [], {}
        for line, text in enumerate(map(str.rstrip, texts), first):
            if text.count("|") < (1 if _is_framed(text) else width) or _RULE.fullmatch(text):
                continue
            cells = _cells(text, bars)
            if len(cells) != width or not (_is_framed(text) and text.endswith("|")):
                faults[line] = "its bars do not stand under those of the header, so its cells cannot be told apart"
            lines.append(line)
            widths.append(min(len(cells), width) - (not text.endswith("|")))
            rows.append(_to_width(cells, width))
        first += len(texts) - 1
        if texts[-1]:
            grid.open_line = first
        columns = [Column.of_texts(pa.array(cells, pa.string())) for cells in zip(*rows, strict=True)]
        yield Block(np.array(lines, np.int64), columns, np.array(widths, np.int64), faults)


def _to_width(cells: list[str], width: int) -> list[str]:
    """Pad a short row with blanks. A long row keeps its further cells in the last one."""
    return [*cells[: width - 1], *[""] * (width - 1 - len(cells)), "|".join(cells[width - 1 :])]


def _cells(text: str, bars: list[int]) -> list[str]:
    if text.count("|") > len(bars) and len(text) == bars[-1] + 1 and all(text[at] == "|" for at in bars):
        return [text[left + 1 : right] for left, right in pairwise(bars)]
    return text.strip().removeprefix("|").removesuffix("|").split("|")
