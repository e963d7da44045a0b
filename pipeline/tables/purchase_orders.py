"""Open purchase orders."""

from dataclasses import replace

from pipeline.tables.declaration import Field, Headers, InputTable, Merge
from pipeline.tables.shared import DEALER, PART, SUPPLIER

_FIELDS = (
    PART,
    Field(
        "open_qty",
        "number",
        "Pieces still to come.",
        "Or those ordered, less those received. A closed or cancelled line has 0.",
        required=True,
        measure="stock",
        least=-1e9,
        most=1e9,
        headers=Headers(
            clear="""open quantity, outstanding quantity, still to be delivered (qty), pending qty, outstanding qty,
                qty outstanding, qty open, remaining qty, remaining quantity, open PO quantity, open PO qty,
                offene Menge, Restmenge, noch zu liefern, noch zu liefern (Menge), недоставено количество,
                остава за доставка, недопоставлено, залишилось поставити""",
            loose="open, outstanding, remaining, pending, offen",
        ),
    ),
    replace(DEALER, description="The dealer or warehouse that they go to."),
    Field("order_no", "code", "The order's number."),
    Field(
        "ordered_on",
        "date",
        "The day of the order.",
        past=True,
        headers=Headers(clear="PO date, date ordered, Bestelldatum, bestellt am, дата на поръчка, дата на поръчката"),
    ),
    Field(
        "due_on",
        "date",
        "The day on which they are expected.",
        headers=Headers(
            clear="""expected receipt date, ETA, planned receipt date, expected delivery date, expected arrival,
                Liefertermin, очаквана доставка, очікувана дата поставки""",
        ),
    ),
    SUPPLIER,
    Field("listed_on", "date", "The day of the list.", "The title or the file's name also gives it.", past=True),
)

PURCHASE_ORDERS = InputTable(
    "purchase_orders",
    "One row for each line of an order that a place has sent to its supplier.",
    _FIELDS,
    key=("dealer", "part_no"),
    merge=Merge.REPLACE,
    stored_in="purchase_order_rows",
    hashed=("part_no", "open_qty", "dealer", "order_no", "ordered_on", "due_on", "supplier", "listed_on"),
    ruled_out=lambda clues: not clues.surely_has("open_qty"),
    may_resemble=lambda clues: False,
)
