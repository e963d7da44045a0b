"""Open purchase orders."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Dialect, Field, Headers, InputTable, Merge
from pipeline.tables.markers import PLACES, UNITS
from pipeline.tables.shared import DEALER, IDLE_NUMBERS, PACK_SIZE, PART, STATUS_SIGNS, SUPPLIER, pieces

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


def _is_of_purchases(clues: Clues) -> bool:
    """Tell open orders from customers' orders, and from stock lists and catalogues that show what is on order."""
    if clues.has("machine_id", "customer", "sold") or clues.surely_has("sold_on"):
        return False
    if clues.surely_has("on_hand", "counted"):
        return _names_an_order(clues) and clues.has("open_qty", "ordered")
    if clues.has("model", "bin"):
        return _names_an_order(clues)
    partly_received = clues.has("ordered", "quantity") and clues.has("received")
    if clues.has("on_hand"):  # Balance is what is still to come, beside the quantity of an order.
        return clues.has("ordered") and (_names_an_order(clues) or partly_received)
    return _names_an_order(clues) or partly_received or _says_what_is_to_come(clues)


def _names_an_order(clues: Clues) -> bool:
    return clues.has("purchase_order") or (clues.has("order_no") and clues.has("supplier") and not clues.has("invoice"))


def _says_what_is_to_come(clues: Clues) -> bool:
    on_order = clues.surely_has("on_order") and not clues.has("lead_time_days", "quantity")
    return on_order or clues.called or clues.surely_has("open_qty", "ordered_on", "due_on")


PURCHASE_ORDERS = InputTable(
    "purchase_orders",
    "One row for each line of an order that a place has sent to its supplier.",
    _FIELDS,
    key=("dealer", "part_no"),
    merge=Merge.REPLACE,
    stored_in="purchase_order_rows",
    hashed=("part_no", "open_qty", "dealer", "order_no", "ordered_on", "due_on", "supplier", "listed_on"),
    aids=(pieces("received"), PACK_SIZE),
    stand_ins={"open_qty": ("ordered", "on_order", "quantity")},
    listed_on="listed_on",
    forgiving=True,
    ruled_out=lambda clues: not _is_of_purchases(clues),
    is_firm=lambda clues: False,
    titles=r"purchas|open (po|order)|on order|\bpos?\b|bestellung|поръчки|замовлення",
    may_resemble=lambda clues: clues.surely_has("open_qty") and not clues.has("machine_id", "customer"),
    own_headers={
        "dealer": PLACES,
        "ordered_on": "order date, document date, doc date, Belegdatum, date, Datum, дата",
        "due_on": "delivery date, due date, required date, required by, expected date, expected, Lieferdatum",
        "listed_on": "as of, as of date, as at, Stichtag",
        "void": "deletion indicator, delivery completed, closed",
        "unit": UNITS,
    },
    dialects=(Dialect("balance", {"open_qty": "balance"}),),
    labels=("purchase_order", "place", "status", "void", "unit"),
    telling=f"{STATUS_SIGNS}|return|retour",
    idle=rf"{IDLE_NUMBERS}|price|cost|rate$|total|invoic|bill|date|^per$|^(order(ed)? |po )?(qty|quantity)( ordered)?$|"
    "^ordered$|bestellmenge|preis|цена|ціна",
)
