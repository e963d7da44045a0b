"""Web pages, MHTML and XML 2003 workbooks, which many systems send as .xls.

lxml parses them as a stream and builds no tree. It opens no other file or address, and XML that declares entities is
refused.
"""

import codecs
import email.errors
import email.parser
import re
from collections.abc import Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

from lxml import etree

from pipeline.common.spool import Spool
from pipeline.intake import limits
from pipeline.intake.cells import SPACES, UNREADABLE, Block, Grid, HeaderTest
from pipeline.intake.formats.encoding import Encoding, detect_encoding, open_text
from pipeline.intake.formats.workbooks import sheet_note
from pipeline.intake.tables import FileRefused

_BATCH_CELLS = 200_000
_PIECE_CHARACTERS = 2**16
_DECLARED = re.compile(rb"""(?:<meta[^>]*charset|<\?xml[^>]*encoding)\s*=\s*["']?([\w-]+)""", re.IGNORECASE)
_TOP_ROWS = 5
"""A table of a web page is a new one, and no further page of the one before, if so few rows hold another header."""
_NESTED_TABLES = 100
_ROUNDED_FOR_SHOW = re.compile(r"[^:]*\d[.,/ \xa0]\d[^:]*|#+")
"""A number or date whose true value is worth taking from Excel's x:num. Codes and times are better as shown."""


@dataclass
class _Sheet:
    """A grid that has been parsed. ``blocks`` are places in the spool."""

    name: str = ""
    blocks: list[int] = field(default_factory=list)
    hidden: bool = False
    header: tuple[str, ...] = ()
    rows: int = 0


class _Rows:
    """Lays out the cells of one table, of which some span several rows or columns."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        self.rows: list[list[Any]] = []
        self.size = 0
        self.sheet: _Sheet | None = None
        self._row: dict[int, Any] = {}
        self._column = 0
        self._spans: dict[int, tuple[int, Any]] = {}

    def add(self, value: Any, line: int, *, at: int | None = None, across: int = 1, down: int = 1) -> None:
        """A cell merged downwards counts in each of its rows, and one merged across in its first column."""
        column = self._column if at is None else at
        while at is None and column in self._spans and self._spans[column][0] >= line:
            column += 1
        if value != "":
            limits.check_columns(column + 1, line)
            self._row[column] = value
        for spanned in range(column, min(column + across, limits.COLUMNS)) if down > 1 else ():
            self._spans[spanned] = line + down - 1, value if spanned == column else ""
        self._column = column + across

    def end_row(self, line: int) -> None:
        limits.check_rows(line)
        if self._row:
            cells = {column: value for column, (last, value) in self._spans.items() if last >= line} | self._row
            width = max(max(cells) + 1, min(self._column, limits.COLUMNS))
            self.lines.append(line)
            self.rows.append([cells.get(column, "") for column in range(width)])
            self.size += width
        self._row, self._column = {}, 0


class _Target:
    """What both parsers' targets share: the sheets found, and the text of the cell being read."""

    def __init__(self, spool: Spool[Block], room: limits.Allowance) -> None:
        self.spool, self._room = spool, room
        self.sheets: list[_Sheet] = []
        self.from_1904 = False
        self.line = 0
        self._text: list[str] | None = None
        self._length = 0

    def data(self, text: str) -> None:
        if self._text is not None:
            self._text.append(text)
            self._length += len(text)
            if self._length > limits.LINE_CHARACTERS:
                raise limits.long_cell(self.line)

    def close(self) -> None:
        """Lxml requires this of a target."""

    def _new_sheet(self, name: str = "") -> _Sheet:
        self._room.spend(0, 1)
        self.sheets.append(_Sheet(name))
        return self.sheets[-1]

    def _flush(self, table: _Rows) -> None:
        if table.rows and table.sheet:
            self._room.spend(table.size)  # a byte for each cell, since a short tag can span many
            table.sheet.blocks.append(len(self.spool))
            table.sheet.rows += len(table.rows)
            self.spool.append(Block.of_rows(table.lines, table.rows))
        table.lines, table.rows, table.size = [], [], 0


class _WebPage(_Target):
    """Reads every table. Those that are a report's further pages, or the body under its header, are joined."""

    def __init__(self, spool: Spool[Block], room: limits.Allowance, is_header: HeaderTest) -> None:
        super().__init__(spool, room)
        self._is_header = is_header
        self._tables: list[_Rows] = []
        self._by_width: dict[int, _Sheet] = {}
        self._cell: Mapping[str, str] = {}
        self._in_row = self._in_script = False

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        if tag == "table":
            self._end_row()
            self._tables.append(_Rows())
            if len(self._tables) > _NESTED_TABLES:
                raise FileRefused(f"its tables are nested deeper than the limit of {_NESTED_TABLES}")
        elif tag == "tr":
            self._end_row()
        elif tag in ("td", "th") and self._tables:
            self._end_cell()
            if not self._in_row:
                self.line, self._in_row = self.line + 1, True
            self._cell, self._text, self._length = attributes, [], 0
        elif tag in ("br", "p", "div"):
            self.data(" ")
        self._in_script = tag in ("script", "style")

    def data(self, text: str) -> None:
        if not self._in_script:
            super().data(text)

    def comment(self, text: str) -> None:
        self.from_1904 |= "<x:Date1904" in text

    def end(self, tag: str) -> None:
        self._in_script = False
        if tag in ("td", "th"):
            self._end_cell()
        elif tag == "tr":
            self._end_row()
        elif tag == "table" and self._tables:
            self._end_row()
            self._flush(self._tables.pop())

    def _end_cell(self) -> None:
        if self._text is None:
            return
        text = re.sub(r"[ \t\r\n]+", " ", "".join(self._text)).strip(SPACES)
        value: str | float = text
        if (number := self._cell.get("x:num")) and _ROUNDED_FOR_SHOW.fullmatch(text):
            with suppress(ValueError):
                value = float(number)
        across, down = (_count(self._cell.get(name), 1) for name in ("colspan", "rowspan"))
        self._tables[-1].add(value, self.line, across=across, down=down)
        self._text = None

    def _end_row(self) -> None:
        self._end_cell()
        if self._in_row:
            self._tables[-1].end_row(self.line)
            if self._tables[-1].size >= _BATCH_CELLS:
                self._flush(self._tables[-1])
        self._in_row = False

    def _flush(self, table: _Rows) -> None:
        if table.rows and not table.sheet:
            tops = (tuple(map(str, row)) for row in table.rows[:_TOP_ROWS] if not any(map(_starts_a_value, row)))
            header = next((row for row in tops if sum(map(self._is_header, row)) > 1), ())
            width = max(map(len, table.rows))
            if width not in self._by_width or header not in ((), self._by_width[width].header):
                self._by_width[width] = self._new_sheet()
                self._by_width[width].header = header
            table.sheet = self._by_width[width]
        super()._flush(table)


class _XmlWorkbook(_Target):
    """Reads SpreadsheetML 2003."""

    def __init__(self, spool: Spool[Block], room: limits.Allowance) -> None:
        super().__init__(spool, room)
        self._table = _Rows()
        self._digits: dict[str, int] = {}
        self._about: dict[str, dict[str, str]] = {}
        self._value: Any = ""
        self._in_comment = False

    def doctype(self, *_: str) -> None:
        raise FileRefused("it declares a document type, which no workbook does; entities are not read")

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        name = tag.rpartition("}")[2]
        about = self._about[name] = {key.rpartition("}")[2]: value for key, value in attributes.items()}
        match name:
            case "Cell":
                self._value = ""
            case "Data" | "Visible" if not self._in_comment:
                self._text, self._length = [], 0
            case "Row":
                self.line = max(_count(about.get("Index"), 0), self.line + 1)
            case "Comment":
                self._in_comment = True
            case "Worksheet":
                self._table, self.line = _Rows(), 0
                self._table.sheet = self._new_sheet(about.get("Name", ""))
            case "NumberFormat" if re.fullmatch("0{2,40}", about.get("Format", "")):
                self._digits[self._about.get("Style", {}).get("ID", "")] = len(about["Format"])
            case "Date1904":
                self.from_1904 = True

    def end(self, tag: str) -> None:
        name = tag.rpartition("}")[2]
        about = self._about[name]
        match name:
            case "Data" if self._text is not None:
                self._value, self._text = self._typed("".join(self._text).strip(SPACES), about.get("Type")), None
            case "Cell":
                across, down = (_count(about.get(key), 0) + 1 for key in ("MergeAcross", "MergeDown"))
                at = _count(about["Index"], 1) - 1 if "Index" in about else None
                self._table.add(self._value, self.line, at=at, across=across, down=down)
            case "Row":
                self._table.end_row(self.line)
                self.line += _count(about.get("Span"), 0)
                if self._table.size >= _BATCH_CELLS:
                    self._flush(self._table)
            case "Comment":
                self._in_comment = False
            case "Visible" if self._text is not None and self._table.sheet:
                self._table.sheet.hidden, self._text = "Hidden" in "".join(self._text), None
            case "Worksheet":
                self._flush(self._table)

    def _typed(self, text: str, kind: str | None) -> Any:
        with suppress(ValueError):
            if kind == "DateTime":
                return datetime.fromisoformat(text)
            if kind == "Number":
                digits = self._digits.get(self._about.get("Cell", {}).get("StyleID", "?"), 0)
                return text.zfill(digits) if text.isdecimal() else float(text)
        return text


def _count(text: str | None, default: int) -> int:
    return max(int(text), default) if text and re.fullmatch("[0-9]{1,9}", text) else default


def _starts_a_value(cell: Any) -> bool:
    return str(cell)[:1].isdigit()


def markup_grids(
    path: Path, form: str, code_page: str | None, is_header: HeaderTest, room: limits.Allowance, charset: str = ""
) -> Iterator[Grid]:
    """Yield the sheets of an ``XML 2003`` workbook or the tables of an ``HTML`` page, whose rows count as its lines.

    ``charset`` is what the file's wrapping says of its encoding.
    """
    with path.open("rb") as file:
        declared = _DECLARED.search(file.read(2**14))
    encoding = detect_encoding(path, code_page or _code_page(charset or (declared[1].decode() if declared else "")))
    with closing(Spool[Block]()) as spool:
        target = _WebPage(spool, room, is_header) if form == "HTML" else _XmlWorkbook(spool, room)
        _parse(path, encoding, target)
        sheets = target.sheets
        if form == "HTML":  # Small tables without a header are the page's layout.
            sheets = [sheet for sheet in sheets if sheet.header or sheet.rows > _TOP_ROWS] or sheets[:1]
            for number, sheet in enumerate(sheets if sheets[1:] else (), 1):
                sheet.name = f"table {number}"
        for sheet in sheets:
            note = f"A web page in {encoding.name}." if form == "HTML" else sheet_note(form, sheet.hidden)
            blocks = _merged(spool, sheet.blocks)
            yield Grid(
                sheet.name, blocks, (note,), doubt=encoding.doubt, hidden=sheet.hidden, from_1904=target.from_1904
            )


def _merged(spool: Spool[Block], places: list[int]) -> Iterator[Block]:
    """Join the pages of a report into blocks of the usual size, with their rows in order."""
    pages: list[Block] = []
    size = 0
    for place in places:
        pages.append(spool[place])
        size += len(pages[-1].lines) * len(pages[-1].columns)
        if size >= _BATCH_CELLS or place == places[-1]:
            yield Block.joined(pages).in_order()
            pages, size = [], 0


def _code_page(declared: str) -> str | None:
    """Return a declared encoding other than Unicode, which shows itself. Browsers take Latin-1 for Windows-1252."""
    with suppress(LookupError, ValueError):
        "a".encode(declared)
        name = codecs.lookup(declared).name
        return None if name.startswith(("utf", "ascii")) else {"iso8859-1": "cp1252"}.get(name, name)
    return None


def _parse(path: Path, encoding: Encoding, target: _Target) -> None:
    options = {"target": target, "encoding": "utf-8", "no_network": True}
    if isinstance(target, _WebPage):
        parser = etree.HTMLParser(**options)
    else:
        parser = etree.XMLParser(resolve_entities=False, load_dtd=False, **options)
    last_tag = tail = ""
    try:
        with open_text(path, encoding) as file:
            piece = file.read(_PIECE_CHARACTERS).lstrip()
            while piece:
                parser.feed(piece.replace("\0", UNREADABLE).encode())
                tags = re.findall("</table|</body|</html|<t[dh][ >]", (tail + piece).lower())
                last_tag, tail = tags[-1] if tags else last_tag, piece[-8:]
                piece = file.read(_PIECE_CHARACTERS)
        parser.close()
    except etree.LxmlError as error:
        raise FileRefused(f"it is damaged or cut short ({error}); send it again") from None
    if isinstance(target, _WebPage):
        if last_tag.startswith("<t"):
            raise FileRefused("it ends in the middle of a table, so it is cut short; send it again")
        for entry in parser.feed_error_log.filter_from_fatals():
            raise FileRefused(f"it is damaged or over a limit ({entry.message}, line {entry.line}); save it as CSV")


def mhtml_pages(path: Path) -> Iterator[tuple[bytes, str]]:
    """Yield each web page in an MHTML file, with its declared encoding."""
    if (size := path.stat().st_size) > limits.MHTML_BYTES:
        raise FileRefused(
            f"it is {size // limits.MB:,} MB; the limit for MHTML is {limits.MHTML_BYTES // limits.MB:,} MB; split it"
        )
    try:
        message = email.parser.BytesParser().parsebytes(path.read_bytes().removeprefix(codecs.BOM_UTF8).lstrip())
        parts = list(message.walk())
    except RecursionError:
        raise FileRefused("its parts are nested too deep") from None
    if any(isinstance(defect, email.errors.CloseBoundaryNotFoundDefect) for defect in message.defects):
        raise FileRefused("its last part does not end, so it is cut short; send it again")
    for part in parts:
        if part.get_content_type() == "text/html" and isinstance(page := part.get_payload(decode=True), bytes):
            yield page, part.get_content_charset("")
