"""Tables that are sent whole, again and again: stock lists, open purchase orders and plans."""

import re
from pathlib import PurePosixPath

import pandas as pd

from pipeline.intake.values.dates import MONTHS
from pipeline.records.resolve.registers import places_meant
from pipeline.records.resolve.stored import Stored
from pipeline.records.resolve.successors import ANY_MODEL

_OF_AN_EDITION = re.compile(r"(v|rev|version|q|w|kw|week)?\d*|new|neu|old|final|copy|updated?|revised|latest|current")


def series_of(file: str) -> str:
    """Return a file's name without what tells its editions apart: ``Stock Nov 2022 v2.csv`` gives ``stock``."""
    path = PurePosixPath(file.casefold())
    words = re.findall(r"[^\W_]+", re.sub(r"\d{4,}", " ", path.stem))
    return " ".join(word for word in words if word not in MONTHS and not _OF_AN_EDITION.fullmatch(word))


def editions(records: Stored, kind: str) -> pd.DataFrame:
    """Return the rows again for each file ``version`` that lists them, oldest first. A copy of a file is left out.

    Beside the columns of ``RegisterRows.sent`` they have:
        path, series: Numbers that the versions of one file share, and the files of a sender with like names.
        said: The version in which the row last said something new. Repeating it undoes no correction.
    """
    register, contents, table = records.registers[kind], records.versions.contents(kind), records.versions.table
    files = table.iloc[contents.versions]
    files = files.assign(
        path=files.groupby(["file", "member"]).ngroup(),
        series=pd.factorize(files["sender"] + "/" + files["file"].map(series_of))[0],
        rows=[hash(contents.rows_of(version).tobytes()) for version in files.index],
    )
    changes_its_file = files["rows"] != files.groupby("path")["rows"].shift(fill_value=0)
    files = files[~files.duplicated("rows") | (changes_its_file & files.duplicated("path"))]

    at, version = contents.pairs(register.sent["row_id"].to_numpy(), files.index.to_numpy())
    rows = register.sent.iloc[at].assign(version=version.astype(int)).join(files[["path", "series"]], on="version")
    news = register.statements[["row_id", "version"]].astype(int).assign(said=lambda news: news["version"])
    rows = pd.merge_asof(rows.astype({"row_id": int}), news, on="version", by="row_id")
    return rows.assign(said=rows["said"].fillna(rows["version"]).astype(int))


def with_places(records: Stored, rows: pd.DataFrame) -> pd.DataFrame:
    """Add to rows of stock or orders the place that is meant, as ``places_meant`` does, and the ``newest`` number."""
    newest = records.catalogue.newest_of([ANY_MODEL] * len(rows), rows["part_no_key"])
    return places_meant(rows, records.places).assign(newest=newest)
