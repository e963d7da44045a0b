"""Reading a table of lives: life, failed, count (1 if blank) and entry (0 if blank)."""

from pathlib import Path

import numpy as np

from estimators.validation import InvalidLifeError, LifeData, life_data
from pipeline.common.errors import SparenormsError
from pipeline.intake import PlainTable, read_plain_table
from pipeline.intake.cells import quoted
from pipeline.settings.intake import FormatSettings

HEADERS = {"life": ("lives", "lifetime", "duration"), "failed": ("failure", "event"), "count": (), "entry": ()}
GENERAL_HEADERS = {
    "life": ("time", "age", "hours", "time to failure", "time to F or S", "state end time", "Lebensdauer"),
    "failed": ("status", "state", "F or S", "state F or S", "category", "Ausfall", "ausgefallen"),
    "count": (
        "qty",
        "quantity",
        "freq",
        "frequency",
        "number in state",
        "weights",
        "Anzahl",
        "Menge",
        "брой",
        "кількість",
    ),
}
FLAGS = {
    **dict.fromkeys(("1", "f", "t", "true", "yes", "y", "failed", "failure", "wahr", "ja", "да", "так"), 1.0),
    **dict.fromkeys(
        ("0", "false", "no", "n", "s", "c", "censored", "suspended", "suspension", "falsch", "nein", "не", "ні"), 0.0
    ),
}


def read_life_table(path: Path, settings: FormatSettings | None = None) -> tuple[LifeData, list[str]]:
    """Return the lives, and the headers of the columns that were not used.

    One bad row refuses the whole file, since a fit without it would be a different fit.
    """
    if not path.is_file():
        raise SparenormsError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    try:
        table = read_plain_table(path, HEADERS, ("life", "failed"), settings, GENERAL_HEADERS)
        life, count, entry = (table.numbers(name) for name in ("life", "count", "entry"))
    except OSError as error:
        raise SparenormsError(f"{path}: {error.strerror}") from None
    if not life.size:
        raise SparenormsError(f"{table.source}: there are no lives under the header")
    try:
        data = life_data(life, _flags(table), np.nan_to_num(count, nan=1), np.nan_to_num(entry, nan=0))
    except InvalidLifeError as error:
        cell = table.texts(error.column)[error.index]
        found = quoted(cell) if cell else "blank"
        raise SparenormsError(
            f"{table.source}: line {table.lines[error.index]}: {error.cause}, but is {found}"
        ) from None
    used = table.places.values()
    return data, [header for index, header in enumerate(table.headers) if header and index not in used]


def _flags(table: PlainTable) -> np.ndarray:
    """Return 1 or 0 for each row, and NaN where the cell says neither. A spreadsheet may have written 1 as 1,00."""
    texts, codes = np.unique(table.texts("failed"), return_inverse=True)
    flags = FLAGS | ({"f": 0.0} if "t" in map(str.casefold, texts.tolist()) else {})  # F beside T is false, not failed
    parts = (text.casefold().replace(",", ".").partition(".") for text in texts.tolist())
    values = [np.nan if decimals.strip("0") else flags.get(whole, np.nan) for whole, _, decimals in parts]
    return np.array(values)[codes]
