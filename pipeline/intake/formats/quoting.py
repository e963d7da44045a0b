"""Splitting the lines that a strict CSV parser would refuse or misread."""

import re

from pipeline.intake import limits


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
