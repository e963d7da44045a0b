"""JSON Lines: one object a line. The keys of all lines together are the header."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from pipeline.common.spool import spooled
from pipeline.intake import limits
from pipeline.intake.cells import SPACES, Block, Grid, text_of
from pipeline.intake.formats.encoding import Encoding
from pipeline.intake.formats.lines import line_runs
from pipeline.intake.tables import FileRefused

_RUN_LINES = 20_000
_RUN_CHARACTERS = 2**23


def json_grid(path: Path, place: str, encoding: Encoding, start: str) -> Grid | None:
    """Open the file, if the text that it starts with is JSON."""
    if not re.search(r'^\s*\{\s*"', "\n".join(start.split("\n")[:2]), re.MULTILINE):
        return None
    return Grid(place, _blocks(path, encoding), (f"JSON Lines in {encoding.name}.",), doubt=encoding.doubt)


class _Keys:
    """Gives each key a column, whatever its letter case."""

    def __init__(self) -> None:
        self.headers: list[str] = []
        self._columns: dict[str, int] = {}

    def row(self, pairs: tuple[tuple[str, Any], ...], line: int) -> list[Any]:
        cells: dict[int, Any] = {}
        for key, value in pairs:
            column = self._columns.setdefault(key.strip().casefold(), len(self.headers))
            if column == len(self.headers):
                self.headers.append(key)
                limits.check_columns(len(self.headers), line)
            cell = text_of(list(value)) if isinstance(value, list | tuple) else value
            if cells.setdefault(column, cell) is not cell and cells[column] != cell:
                raise ValueError(f"the key '{key}' has two values")
        return [cells.get(column) for column in range(len(self.headers))]


def _blocks(path: Path, encoding: Encoding) -> Iterator[Block]:
    keys = _Keys()
    body = spooled(_body(path, encoding, keys), Block.size_in_bytes)
    first = next(body)
    yield Block.of_rows([0], [keys.headers])
    yield from chain([first], body)


def _body(path: Path, encoding: Encoding, keys: _Keys) -> Iterator[Block]:
    decode = json.JSONDecoder(object_pairs_hook=tuple, strict=False).decode
    first = 1
    for run in line_runs(path, encoding, _RUN_LINES, _RUN_CHARACTERS):
        texts = run.split("\n")
        lines, rows, faults = [], [], {}
        for line, text in enumerate(texts, first):
            if not (text := text.strip(SPACES)):
                continue
            try:
                pairs = decode(text.removesuffix(","))
                if not isinstance(pairs, tuple):
                    raise ValueError("it is not an object")
                rows.append(keys.row(pairs, line))
            except (ValueError, RecursionError) as error:
                if isinstance(error, json.JSONDecodeError) and line == first + len(texts) - 1:
                    raise FileRefused(f"it ends in the middle of line {line}, so it is cut short") from None
                faults[line] = text_of(f"the line is not valid JSON Lines: {getattr(error, 'msg', error)}")
                rows.append([text])
            lines.append(line)
        first += len(texts) - 1
        yield replace(Block.of_rows(lines, rows), faults=faults)
