"""Each dealer's rejected rows as files that can be corrected and sent back."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, column, select, table

from pipeline.common.text import origin_label
from pipeline.database.connection import reading
from pipeline.output.files import file_stem, unused_name, write_csv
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
    written: dict[str, Path] = {}
    for (dealer, kind, *layout), rows in tables.items():
        headers = [name for name in layout if any(row[name] is not None for row in rows)]
        name = unused_name(f"{file_stem(dealer)}-{kind}", written)
        written[name.casefold()] = folder / name
        write_csv(folder / name, headers, ([_cell(row[name]) for name in headers] for row in rows), bom=True)
    for path in set(folder.glob("*.csv")) - set(written.values()):
        with suppress(OSError):
            if _OURS.fullmatch(path.name) and _has_our_header(path):
                path.unlink()
    return list(written.values())


def _cell(value: Any) -> Any:
    """Write no number with just three decimals, which could be read as thousands when it comes back."""
    if not isinstance(value, float):
        return value
    return re.sub(r"(\.[0-9]{3})$", r"\g<1>0", f"{value:.6f}".rstrip("0").rstrip("."))


def _has_our_header(path: Path) -> bool:
    with path.open("rb") as stream:
        return ",".join(REJECTION_COLUMNS).encode() in stream.read(1 << 16)
