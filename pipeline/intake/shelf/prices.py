"""A catalogue or price list: the price of one piece, its currency, and the parts that are no longer sold."""

import re

import numpy as np

from pipeline.intake.shelf.lines import Lines
from pipeline.intake.values.words import MEASURES, PART_STATUSES, by_spelling, spelling, unit_words

_STATUSES = by_spelling(PART_STATUSES)


def prices(lines: Lines) -> None:
    if lines.has("unit_cost"):
        _note_currency(lines)
        lines.rows["unit_cost"] /= _pieces_priced(lines)
    if lines.labelled("unit") and (lines.has("unit_cost") or lines.has("min_order_qty")):
        sizes = lines.pieces_in_unit()
        lines.rows["unit_cost"] /= sizes
        lines.rows["min_order_qty"] *= sizes
    _mark_ended(lines)


def _pieces_priced(lines: Lines) -> np.ndarray:
    """Return how many units each price is for. The column may hold a number, or a unit such as ``EA`` or ``DZ``."""
    if not lines.has("price_unit"):
        return np.ones(len(lines.rows))
    index = lines.layout.places["price_unit"]
    blank = lines.cells.blank("price_unit")[lines.wanted]
    named = np.where(blank, 1.0, lines.each(index, lines.pieces_in).astype(float))
    pieces = np.where(lines.rows["price_unit"].notna(), lines.rows["price_unit"], named)
    lines.doubt(
        index,
        np.isnan(pieces),
        "{cell} under {header} does not say how many pieces the price is for, so the price is left out.",
        'Give its size in the setting words, as in words = { BOX = "12 pieces" }.',
    )
    return pieces


def _note_currency(lines: Lines) -> None:
    """A column of currencies goes before a sign beside the price, and that before a sign in its header."""
    index = lines.layout.places.get("currency", lines.layout.places["unit_cost"])
    currencies = lines.rows["currency"].astype(object).map(_currency, na_action="ignore").astype(object)
    if (beside := lines.cells.units("unit_cost")) is not None:
        currencies = currencies.where(currencies.notna() | (beside[lines.wanted] == ""), beside[lines.wanted])
    if sign := re.search("[€$£₴]", lines.header("unit_cost")):
        currencies = currencies.where(currencies.notna(), _currency(sign[0]))
    if currencies.notna().any():
        lines.fill("currency", currencies, index)


def _currency(text: str) -> str:
    known = unit_words().get(spelling(text), "")
    return known if known in MEASURES["money"] else text.upper()


def _mark_ended(lines: Lines) -> None:
    """An obsolete part without a successor is marked as price lists mark it, with NLA in that column."""
    for index in lines.labelled("status"):
        statuses = lines.meanings(index, _status)
        ended = ((statuses == "ended") | (statuses == "cancelled")) & lines.rows["replaced_by"].isna().to_numpy()
        if lines.has("replaced_by"):
            lines.fill("replaced_by", lines.rows["replaced_by"].astype(object).mask(ended, "NLA"), index)
        else:  # A column of blanks would clear the successors that other files have given.
            lines.doubt(
                index,
                ended,
                "Parts with {cell} under {header} may no longer be sold, and the table names no successors.",
                "Add a column replaced_by, with the new number or NLA.",
            )
        lines.doubt(
            index,
            statuses == "unknown",
            "It is not known whether a part with {cell} under {header} can be ordered. It is taken that it can.",
            'Say which in the setting words, as in words = { "Run out" = "cancelled" }, or "part" if it can.',
        )


def _status(text: str) -> str:
    return _STATUSES.get(spelling(text), "unknown") if text else "current"
