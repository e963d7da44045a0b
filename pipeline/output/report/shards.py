"""The report's data as script files: named ones such as ``index``, and numbered ones for parts, dealers and models.

A file is a series of calls ``receive(table, columns, rows)``. Rows are appended a batch at a time, so that memory does
not grow with them. Names are only ever data: files are numbered, and ``index`` says which number a name has.
"""

from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic_core import to_json
from sqlalchemy import Connection, Select

from pipeline.common.text import key_of
from pipeline.database.query.reader import stream_rows
from pipeline.output.report.contents import Table

PARTS_PER_FILE = 16  # Few enough to load at once, and 20,000 parts make only 1,250 files.
BATCH_ROWS = 20_000  # Each batch opens each file once: larger is faster and takes more memory.
_KEYS = {"part": "part_no", "dealer": "dealer", "model": "model"}


class _Files(dict[str | None, str]):
    """The file of each name of one kind. A name gets one when first asked for, and spellings of a name share it."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._places: dict[str, int] = {}

    def __missing__(self, name: str | None) -> str:
        place = self._places.setdefault(key_of(name or ""), len(self._places))
        self[name] = f"{self._kind}-{place // PARTS_PER_FILE if self._kind == 'part' else place}"
        return self[name]


class Shards:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files = {kind: _Files(kind) for kind in _KEYS}

    def add(self, connection: Connection, table: Table) -> None:
        """Read the table once, and append each row to the files that it belongs in."""
        columns = list(table.columns)
        self._append_to_shared(table, columns, [])
        source = table.rows
        with stream_rows(connection, source) if isinstance(source, Select) else nullcontext(iter(source)) as stream:
            while rows := list(map(tuple, islice(stream, BATCH_ROWS))):
                self._append_to_shared(table, columns, rows)
                for kind in _KEYS.keys() & table.homes:
                    files, place, batches = self._files[kind], columns.index(_KEYS[kind]), defaultdict(list)
                    for row in rows:
                        batches[files[row[place]]].append(row)
                    for file, batch in batches.items():
                        self._append(file, table.name, columns, batch)

    def finish(self) -> None:
        for kind, files in self._files.items():
            self._append("index", f"{kind}_files", ("name", "file"), list(files.items()))

    def _append_to_shared(self, table: Table, columns: Sequence[str], rows: Sequence[Any]) -> None:
        for file in table.homes - _KEYS.keys():
            self._append(file, table.name, columns, rows)

    def _append(self, file: str, table: str, columns: Sequence[str], rows: Sequence[Any]) -> None:
        with (self._folder / f"{file}.js").open("ab") as stream:
            # The byte order mark overrules whatever encoding a server claims.
            start = b"" if stream.tell() else BOM_UTF8
            stream.write(b"%sreceive(...%s);\n" % (start, to_json((table, columns, rows), inf_nan_mode="null")))
