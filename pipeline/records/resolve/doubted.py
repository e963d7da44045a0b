"""Rows that count in some way, though they could be meant in another."""

from typing import Any, NamedTuple

import pandas as pd

from pipeline.records.findings import Kind


class Doubted(NamedTuple):
    """The rows behind a finding about stock, orders, terms or plans.

    Attributes:
        rows: ``version`` is the file to be named, and ``place`` and ``line`` say where in it, if anywhere. ``code`` is
            the part or model as it is spelt, ``newest`` the key of the part whose order is in doubt, and
            ``dealer_key`` its place, or empty for every place. Other columns are facts for the finding's sentence.
    """

    kind: Kind
    rows: pd.DataFrame


COLUMNS = ["version", "place", "line", "code", "newest", "dealer_key"]


def doubted(kind: Kind, rows: pd.DataFrame, **facts: Any) -> list[Doubted]:
    """Return the doubt about some rows of parts, or none if there are no rows."""
    if rows.empty:
        return []
    defaults = {"code": rows.get("part_no"), "newest": "", "dealer_key": ""}
    rows = rows.assign(**{name: value for name, value in defaults.items() if name not in rows})
    return [Doubted(kind, rows[COLUMNS].assign(**facts))]
