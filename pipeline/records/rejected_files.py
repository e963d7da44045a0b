"""Each dealer's rejected rows as files that can be corrected and sent back."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Engine, column, select, table

from pipeline.database.engine import reading
from pipeline.export.files import write_csv
from pipeline.intake.kinds import REJECTION_COLUMNS
from pipeline.records.returns import origin_label

_VIEW = table("rejected_rows", *map(column, ("dealer", "kind", "file", "place", "line", "reason", "row_as_sent")))
_OURS = re.compile(r".+-(machines|parts|experts|readings|repairs)(-[0-9]+)?\.csv")
_NAME_BYTES = 120


def write_rejected(engine: Engine, folder: Path) -> list[Path]:
    """Write ``<dealer>-<kind>.csv`` for each set of headers, and remove such files whose rows are all mended."""
    tables: dict[tuple[str, str, tuple[str, ...]], list[list[Any]]] = defaultdict(list)
    with reading(engine) as connection:
        rows = connection.execute(select(_VIEW).where(_VIEW.c.line.is_not(None))).all()
    for dealer, kind, file, place, line, reason, sent in sorted(rows):
        cells = {name: _cell(value) for name, value in json.loads(sent).items()}
        tables[dealer, kind, tuple(cells)].append([*cells.values(), origin_label(file, place), line, reason])
    written: dict[str, Path] = {}
    for (dealer, kind, headers), lines in tables.items():
        stem = f"{_safe(dealer)}-{kind}"
        names = (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv" for number in range(1, len(tables) + 1))
        name = next(name for name in names if name.casefold() not in written)
        written[name.casefold()] = folder / name
        write_csv(folder / name, [*headers, *REJECTION_COLUMNS], lines, bom=True)
    for path in set(folder.glob("*.csv")) - set(written.values()):
        with suppress(OSError):
            if _OURS.fullmatch(path.name) and _has_our_header(path):
                path.unlink()
    return list(written.values())


def _cell(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _safe(dealer: str) -> str:
    letters = re.sub(r"\W+", "_", dealer).strip("_")
    return letters.encode()[:_NAME_BYTES].decode(errors="ignore") or "dealer"


def _has_our_header(path: Path) -> bool:
    with path.open("rb") as stream:
        return ",".join(REJECTION_COLUMNS).encode() in stream.read(1 << 16)
