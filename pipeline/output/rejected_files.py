"""Each dealer's rejected rows as files that can be corrected and sent back."""

import csv
import json
import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, column, select, table

from pipeline.common.text import origin_label
from pipeline.database.connection import reading
from pipeline.output.file_names import FileNames
from pipeline.output.files import remove, unguard, write_csv
from pipeline.output.stale_files import do_all
from pipeline.tables import STORED
from pipeline.tables.rejected import REJECTION_COLUMNS

_VIEW = table("rejected_rows", *map(column, ("dealer", "kind", "file", "place", "line", "reason", "row_as_sent")))
_OURS = re.compile(rf".+-({'|'.join(STORED)})(-[0-9]+)?\.csv")
_REQUIRED = STORED["repairs"].required


def write_rejected(engine: Engine, folder: Path) -> list[Path]:
    """Write ``<dealer>-<kind>.csv`` for each set of headers, and remove such files whose rows are all mended."""
    with reading(engine) as connection:
        found = connection.execute(select(_VIEW).where(_VIEW.c.line.is_not(None))).all()
    tables: dict[tuple[str, ...], list[dict[str, Any]]] = defaultdict(list)
    for dealer, kind, file, place, line, reason, sent in sorted(found):
        row = json.loads(sent) | dict(zip(REJECTION_COLUMNS, (origin_label(file, place), line, reason), strict=True))
        layout = [name for name, cell in row.items() if cell is not None or name not in _REQUIRED]
        tables[(dealer, kind, *layout)].append(row)
    dealers = {origin_label(row.file, row.place): row.dealer for row in found}
    names = FileNames(folder, lambda: _dealers_of_former_files(folder, dealers))
    files = {names.claim(dealer, kind): (layout, rows) for (dealer, kind, *layout), rows in tables.items()}
    mended = [path for path in _our_files(folder) if path not in files]
    writes = [partial(_write_file, path, layout, rows) for path, (layout, rows) in files.items()]
    do_all([names.save, *(partial(remove, path) for path in mended), *writes])
    return list(files)


def _write_file(path: Path, layout: list[str], rows: list[dict[str, Any]]) -> None:
    headers = [name for name in layout if any(row[name] is not None for row in rows)]
    write_csv(path, headers, ([_cell(row[name]) for name in headers] for row in rows), bom=True)


def _cell(value: Any) -> Any:
    """Write no number with just three decimals, which could be read as thousands when it comes back."""
    if not isinstance(value, float):
        return value
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", f"{value:.6f}".rstrip("0").rstrip("."))


def _our_files(folder: Path) -> dict[Path, str]:
    """Return the files of rejected rows that are there, each with the file that its first row came in."""
    found = {}
    for path in sorted(folder.glob("*.csv")):
        with suppress(OSError, csv.Error), path.open(encoding="utf-8-sig", errors="replace", newline="") as stream:
            first = next(csv.DictReader(stream), {})
            if _OURS.fullmatch(path.name) and first.keys() >= set(REJECTION_COLUMNS):
                found[path] = unguard(first[REJECTION_COLUMNS[0]] or "")
    return found


def _dealers_of_former_files(folder: Path, dealers: dict[str, str]) -> dict[str, str]:
    """``dealers`` has the sender of each file that still has rejected rows. For another, its folder tells."""
    found = {}
    for path, origin in _our_files(folder).items():
        if origin in dealers or "/" in origin:
            found[path.name] = dealers.get(origin, origin.partition("/")[0])
    return found
