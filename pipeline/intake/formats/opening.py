"""Recognising a file's format or that it holds no table, and unpacking archives."""

import gzip
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import chain
from pathlib import Path, PurePath, PurePosixPath

from pipeline.common.errors import TransientError
from pipeline.common.scratch import NO_ROOM, no_room, scratch_folder
from pipeline.intake import limits
from pipeline.intake.cells import Grid, HeaderTest, text_of
from pipeline.intake.formats.delimited import delimited_grid
from pipeline.intake.formats.encoding import detect_encoding, open_text
from pipeline.intake.formats.json_lines import json_grid
from pipeline.intake.formats.markup import markup_grids, mhtml_pages
from pipeline.intake.formats.parquet import parquet_grid
from pipeline.intake.formats.printed_list import printed_list_grid
from pipeline.intake.formats.workbooks import workbook_grids
from pipeline.intake.tables import FileRefused, Skipped
from pipeline.settings.intake import FormatSettings

_BY_SUFFIX = {
    suffix: reason
    for reason, suffixes in {
        "an unfinished or temporary file": "part partial filepart tmp temp crdownload download swp lock lck",
        "a backup copy": "bak old orig",
        "a PDF, not a table": "pdf",
        "a document, not a table": "doc docx odt rtf ppt pptx odp md rst eml msg license",
        "a picture or a recording": "jpg jpeg png gif bmp tif tiff svg webp heic mp3 mp4 mov avi",
        "a settings file": "toml ini cfg yaml yml",
        "a program or a shortcut": "exe dll bat cmd ps1 sh py lnk url",
        "a checksum or a signature": "md5 sha1 sha256 sig asc p7s",
        "a database or system file": "db db-wal db-shm db-journal sqlite sqlite3",
    }.items()
    for suffix in suffixes.split()
}
_ABOUT = re.compile(r"(read_?me|licen[cs]e|copying|notice|changelog)([-_.][a-z]{2,3})?(\.txt)?")


def skip_reason(path: PurePath) -> str | None:
    """Say why a file of this name is not worth opening, or return None if it may hold a table."""
    name = path.name.lower()
    suffix = path.suffix.lower().removeprefix(".")
    if name.startswith(("~$", ".~lock")):
        return "the lock file of an open workbook"
    if name.startswith(".") or "__MACOSX" in path.parts:
        return "a hidden file"
    if name.endswith("~"):
        return "a backup copy"
    if _ABOUT.fullmatch(name) and suffix not in ("csv", "tsv", "xls", "ods", "zip", "gz"):
        return "a document, not a table"
    return _BY_SUFFIX.get(suffix)


def is_listed(name: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for pattern in patterns)


_OTHER_ARCHIVES = (b"Rar!\x1a", b"7z\xbc\xaf", b"\xfd7zXZ", b"BZh9", b"\x28\xb5\x2f\xfd")
_WORKBOOK_MEMBERS = {"xl/workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "content.xml": "ods"}
_BINARY_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".ods", ".zip", ".parquet")
_MHTML = re.compile(
    r"(?is)(?=.{0,2000}^content-type:\s*(multipart/related|text/html))(mime-version|from|content-type):", re.M
)
_WEB_PAGE = re.compile(r"<(!doctype html|html|head|body|meta|style|table|div|h[1-6]|p|b|font|center)[\s>]", re.I)
_XML_WORKBOOK = re.compile(r"<(\w+:)?Workbook\s[^>]*urn:schemas-microsoft-com:office:spreadsheet")
_BINARY_SHARE = 0.05
"""A first line with a larger share of control characters is not text. A stray NUL stays below it."""
_TABLE_SUFFIXES = (*_BINARY_SUFFIXES, ".xls", ".csv", ".tsv", ".jsonl", ".ndjson", ".gz")


@dataclass
class Opener:
    """Opens one file as grids. ``place`` is the sheet or member now being read."""

    settings: FormatSettings
    is_header: HeaderTest
    place: str = ""

    @contextmanager
    def grids(self, path: Path) -> Iterator[Iterator[Grid | Skipped]]:
        """Give the file's grids. Whatever goes wrong while they are read is refused with the file and place named."""
        try:
            found = self._open(path, path.name, "", limits.Allowance(path.stat().st_size), 0)
            yield found
        except FileRefused as error:
            error.args, error.place = self._refusal(path, str(error)).args, self.place
            raise
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError, UnicodeError) as error:
            raise self._refusal(path, f"it is damaged or cut short ({error}); send it again") from None
        except OSError as error:
            if error.errno in NO_ROOM:
                raise TransientError(no_room(error)) from None
            raise self._refusal(path, f"it cannot be read: {error.strerror or error}") from None

    def _refusal(self, path: Path, cause: str) -> FileRefused:
        return FileRefused(f"{path.name} [{self.place}]: {cause}" if self.place else f"{path.name}: {cause}")

    def _unwanted(self, name: str) -> str | None:
        return "listed in skip_sheets" if is_listed(name, self.settings.skip_sheets) else None

    def _open(self, path: Path, name: str, place: str, room: limits.Allowance, depth: int) -> Iterator[Grid | Skipped]:
        self.place = place
        if depth > limits.ARCHIVE_DEPTH:
            raise FileRefused(f"archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")
        with path.open("rb") as file:
            start = file.read(512)
        if not start:
            yield Skipped(place, "an empty file")
        elif start.startswith(b"%PDF"):
            yield Skipped(place, "a PDF, not a table")
        elif start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zip(path, place, room, depth)
        elif start.startswith(b"\x1f\x8b"):
            with scratch_folder() as folder:
                with gzip.open(path) as packed, (folder / "unpacked").open("wb") as unpacked:
                    while piece := packed.read(limits.MB):
                        room.spend(len(piece))
                        unpacked.write(piece)
                yield from self._open(folder / "unpacked", name.lower().removesuffix(".gz"), place, room, depth + 1)
        elif start.startswith(b"\xd0\xcf\x11\xe0"):
            yield from self._sheets(workbook_grids(path, "xls", path.stat().st_size), place)
        elif start.startswith(b"PAR1") and not start[4:5].isalnum():
            yield parquet_grid(path, place, room)
        elif start.startswith(_OTHER_ARCHIVES) or start[257:263] in (b"ustar\0", b"ustar "):
            raise FileRefused("this kind of archive is not read; send it unpacked, or as zip or gzip")
        else:
            yield from self._text(path, name.lower(), place, room)

    def _zip(self, path: Path, place: str, room: limits.Allowance, depth: int) -> Iterator[Grid | Skipped]:
        with zipfile.ZipFile(path) as archive:
            members = sorted((m for m in archive.infolist() if not m.filename.endswith("/")), key=lambda m: m.filename)
            size = sum(member.file_size for member in members)
            room.spend(size, len(members))
            for member in members:
                if member.filename.lower() in _WORKBOOK_MEMBERS:
                    yield from self._sheets(
                        workbook_grids(path, _WORKBOOK_MEMBERS[member.filename.lower()], size), place
                    )
                    return
            if not members:
                yield Skipped(place, "an empty archive")
            for member in members:
                name = PurePosixPath(member.filename.replace("\\", "/"))
                self.place = inner = _within(place, str(name))
                if reason := skip_reason(name) or self._unwanted(name.name):
                    yield Skipped(inner, reason)
                    continue
                if member.flag_bits & 1:
                    raise FileRefused("it is protected by a password; send it without one")
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise FileRefused("it is packed by an unusual method; pack it with the standard one, Deflate")
                with scratch_folder() as folder:
                    with archive.open(member) as packed, (folder / "unpacked").open("wb") as unpacked:
                        shutil.copyfileobj(packed, unpacked)
                    yield from self._open(folder / "unpacked", name.name, inner, room, depth + 1)

    def _sheets(self, grids: Iterator[Grid], place: str) -> Iterator[Grid | Skipped]:
        for grid in grids:
            reason = self._unwanted(grid.place)
            grid.member = place
            self.place = grid.place = _within(place, grid.place)
            yield Skipped(grid.place, reason) if reason else grid
            self.place = place

    def _text(self, path: Path, name: str, place: str, room: limits.Allowance) -> Iterator[Grid | Skipped]:
        encoding = detect_encoding(path, self.settings.encoding)
        with open_text(path, encoding) as file:
            start = file.read(2**14).lstrip()
        first = start.partition("\n")[0]
        if sum(letter < "\t" for letter in first) > _BINARY_SHARE * len(first):
            problem = "it is damaged, or in a format that is not read"
        elif (grids := self._markup(path, start, room)) is not None:
            if sheet := next(grids, None):
                yield from self._sheets(chain([sheet], grids), place)
                return
            problem = "it is a web page without a table, such as an error page or the index of sheets in other files"
        elif start.lower().startswith(("<?xml", "<!doctype")):
            problem = "it is XML, and no XML 2003 workbook; open it in a spreadsheet program and save it as xlsx or CSV"
        elif re.match(r"\[\s*\{|\{\s*\n", start):
            problem = "it is one JSON document; write it as JSON Lines, with one object on each line"
        else:
            grid = (
                json_grid(path, place, encoding, start)
                or ("|" in start and printed_list_grid(path, place, encoding, self.is_header))
                or delimited_grid(path, place, encoding, self.is_header)
            )
            if not name.endswith(_BINARY_SUFFIXES) or grid.usual_width > 1:
                yield grid
                return
            problem = "it is damaged, or not what its name says"
        if name.endswith(_TABLE_SUFFIXES):
            raise FileRefused(problem)
        yield Skipped(place, problem)

    def _markup(self, path: Path, start: str, room: limits.Allowance) -> Iterator[Grid] | None:
        if _MHTML.match(start):
            return self._mhtml(path, room)
        if start.startswith("<") and (_XML_WORKBOOK.search(start) or _WEB_PAGE.search(start)):
            form = "XML 2003" if _XML_WORKBOOK.search(start) and not _WEB_PAGE.match(start) else "HTML"
            return markup_grids(path, form, self.settings.encoding, self.is_header, room)
        return None

    def _mhtml(self, path: Path, room: limits.Allowance) -> Iterator[Grid]:
        pages = [(page, charset) for page, charset in mhtml_pages(path) if re.search(rb"(?i)<\0?t\0?d|<th", page)]
        for number, (page, charset) in enumerate(pages, 1):
            room.spend(0, 1)
            with scratch_folder() as folder:
                (folder / "page").write_bytes(page)
                for grid in markup_grids(
                    folder / "page", "HTML", self.settings.encoding, self.is_header, room, charset
                ):
                    grid.place = f"page {number} {grid.place}".strip() if pages[1:] else grid.place
                    yield grid


def _within(place: str, name: str) -> str:
    return text_of("/".join(filter(None, (place, name))))
