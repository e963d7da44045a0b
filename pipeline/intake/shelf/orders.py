"""A list of purchase orders: what is still to come."""

import numpy as np

from pipeline.intake.cells import quoted
from pipeline.intake.layout.vocabulary import folded
from pipeline.intake.shelf.lines import Lines
from pipeline.intake.values.line_types import line_status
from pipeline.intake.values.words import NO, ORDER_STATUSES, by_spelling, spelling

_STATUSES = by_spelling(ORDER_STATUSES)


def open_orders(lines: Lines) -> None:
    pieces = _not_received(lines) * lines.pieces_in_unit()
    lines.rows["open_qty"] = np.where(_closed(lines), 0.0, pieces)
    for index in lines.labelled("purchase_order")[:1]:
        lines.fill("order_no", lines.each(index, lambda text: text or None), index)


def _not_received(lines: Lines) -> np.ndarray:
    """Take what has come off what was ordered, unless the column gives the rest already."""
    quantity, header_may_mean = lines.rows["open_qty"], lines.layout.meanings[lines.layout.places["open_qty"]]
    surely_open = "on_order" in header_may_mean and "ordered" not in header_may_mean
    if "open_qty" not in header_may_mean:
        if lines.has("received"):
            quantity = quantity - lines.rows["received"].fillna(0)
        elif not surely_open and not lines.labelled("status", "void"):
            header = lines.header("open_qty")
            lines.doubts.add(
                header,
                f"No column says what has been received, so all of {quoted(header)} counts as still to come.",
                f'If the list has only what is open, set columns = {{ "{header}" = "open_qty" }}.',
            )
    return np.asarray(quantity.clip(lower=0))


def _closed(lines: Lines) -> np.ndarray:
    closed = np.zeros(len(lines.rows), bool)
    for index in lines.labelled("status"):
        statuses = lines.meanings(index, _status)
        closed |= (statuses == "closed") | (statuses == "cancelled")
        lines.doubt(
            index,
            statuses == "unknown",
            "It is not known whether an order with {cell} under {header} is open. It counts as open.",
            'Say which in the setting words, as in words = { Stopped = "cancelled" }, or "part" if it is open.',
        )
    for index in lines.labelled("void"):  # Any mark will do: SAP writes L for a deleted line, and S for a blocked one.
        closed |= lines.each(index, lambda text: bool(text) and spelling(text) not in folded(NO)).astype(bool)
    return closed


def _status(text: str) -> str:
    if not text or spelling(text) in _STATUSES:
        return _STATUSES.get(spelling(text), "open")
    return "closed" if line_status(text) in ("cancelled", "quoted") else "unknown"
