"""A stock list: what was really counted, where it lies, and whether it can be issued."""

import numpy as np
import pandas as pd

from pipeline.intake.layout.header_names import OF_ONE_TABLE, words_of
from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.shelf.lines import Lines
from pipeline.intake.values.words import NEGATIONS, SYNONYMS, UNUSABLE_PLACES, by_spelling, spelling
from pipeline.tables.inventory import AVAILABLE

_STATUSES = by_spelling({status: SYNONYMS[status] for status in ("usable", "unusable")})


def stock(lines: Lines) -> None:
    _prefer_counted(lines)
    _owe_reserved(lines)
    _net_movements(lines)
    sizes = lines.pieces_in_unit()
    for name in ("on_hand", "on_order", "backordered", "moved"):
        lines.rows[name] *= sizes
    _join_bins(lines)
    _mark_unusable(lines)


def _prefer_counted(lines: Lines) -> None:
    """What was counted goes before the book stock. Some systems write 0 for a line that nobody has counted yet."""
    if not lines.has("counted"):
        return
    book, counted = lines.rows["on_hand"], lines.rows["counted"]
    uncounted = counted.isna()
    if lines.has("difference"):
        uncounted |= (counted == 0) & (lines.rows["difference"].fillna(0) == 0)
    elif len(counted) > 1 and not counted.any():
        lines.doubt(
            lines.layout.places["counted"],
            ((counted == 0) & (book != 0)).to_numpy(),
            "Every count under {header} is 0, so the list is taken as not yet counted, and the book stock is used.",
            "If the shelves are empty, send the list without the book stock.",
        )
        return
    lines.rows["on_hand"] = counted.mask(uncounted, book)


def _owe_reserved(lines: Lines) -> None:
    """Reserved pieces lie on the shelf and are owed to someone, unless the stock is given without them."""
    if lines.has("reserved") and fold(lines.header("on_hand")) not in folded(AVAILABLE):
        owed = lines.rows["backordered"].add(lines.rows["reserved"].abs(), fill_value=0)
        lines.fill("backordered", owed, lines.layout.places["reserved"])


def _net_movements(lines: Lines) -> None:
    for name, sign in (("moved_in", 1), ("moved_out", -1)):
        if lines.has(name) and not lines.has("moved"):
            moved = lines.rows["moved"].add(sign * lines.rows[name].abs(), fill_value=0)
            lines.fill("moved", moved, lines.layout.places[name])


def _join_bins(lines: Lines) -> None:
    if columns := lines.labelled("place", "bin", "lot"):
        bins = ["/".join(filter(None, parts)) or None for parts in zip(*map(lines.each, columns), strict=True)]
        lines.fill("bin", pd.Series(bins, dtype=object), columns[0])


def _mark_unusable(lines: Lines) -> None:
    """Any status, condition or owner can rule a row out, and so can the name of its store or bin."""
    columns = lines.labelled("stock_status", "status")
    unusable = np.zeros(len(lines.rows), bool)
    for index in columns:
        statuses = lines.meanings(index, _status)
        unusable |= (statuses == "unusable") | (statuses == "core")
        lines.doubt(
            index,
            statuses == "unknown",
            "It is not known whether stock with {cell} under {header} can be issued. It counts as usable.",
            'Say which in the setting words, as in words = { "On test" = "unusable" }, or "usable".',
        )
    places = lines.labelled("place", "bin")
    if lines.has("dealer") and lines.layout.rank("dealer") >= OF_ONE_TABLE:  # a warehouse, and no firm's name
        places.append(lines.layout.places["dealer"])
    for index in places:
        kept_apart = lines.meanings(index, _place_status) == "unusable"
        if kept_apart.any():
            unusable |= kept_apart
            columns.append(index)
    if columns:
        lines.fill("stock_status", pd.Series("unusable", lines.rows.index).where(unusable), columns[0])


def _status(text: str) -> str:
    """A status may be a phrase, such as ``Damaged in transit``."""
    if not text or spelling(text) in _STATUSES:
        return _STATUSES.get(spelling(text), "usable")
    said = {fold(word) for word in words_of(text)}
    negated = said & set(folded(NEGATIONS))
    return "unusable" if "unusable" in map(_STATUSES.get, said) and not negated else "unknown"


def _place_status(name: str) -> str:
    return "unusable" if any(fold(word) in folded(UNUSABLE_PLACES) for word in words_of(name)) else "usable"
