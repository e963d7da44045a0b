"""Counts of stock."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Dialect, Field, Grouping, Headers, InputTable, Merge
from pipeline.tables.markers import PLACES, UNITS
from pipeline.tables.shared import DEALER, IDLE_NUMBERS, PACK_SIZE, PART, pieces

AVAILABLE = "available physical, available, qty available, available qty, available quantity, free stock, verfügbar"
"""Headers of stock from which what is reserved has been taken off."""

_FIELDS = (
    PART,
    Field(
        "on_hand",
        "number",
        "Pieces on the shelf.",
        required=True,
        measure="stock",
        least=-1e9,
        most=1e9,
        headers=Headers(
            clear="""qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, in stock,
                qty in stock, quantity in stock, stock qty, stock quantity, current stock, current balance, CURBAL, QOH,
                physical inventory, on hand quantity, balance qty, unrestricted use, LABST,
                unrestricted, unrestricted stock, Bestand, Lagerbestand,
                Istbestand, frei verwendbar, наличност, налично количество, складова наличност, на склад, залишок,
                залишок на складі, кінцевий залишок, в наявності, наявність, на складі""",
            loose="stock, inventory, balance, остатък, остаток, конечный остаток, запас",
            system=f"""closing qty, closing stock, closing balance, running balance, book qty, book quantity,
                book stock, system qty, qty (calculated), Buchbestand, Sollbestand, {AVAILABLE}""",
        ),
    ),
    Field(
        "counted_on",
        "date",
        "The day of the count.",
        "[The title, the file's name or a setting](input.md#the-day-of-a-count) also gives it.",
        required=True,
        past=True,
        headers=Headers(
            clear="""count date, date counted, date of count, stock date, inventory date, stocktake date, snapshot date,
                gezählt am, Zähldatum, Inventurdatum, Bestandsdatum, дата на инвентаризация, дата на наличност,
                дата на преброяване, дата інвентаризації, дата залишку, дата залишків""",
            loose="date, date time, as of, as of date, as at, Datum, Stichtag, дата, към дата, станом на, на дату",
        ),
    ),
    replace(DEALER, description="The dealer or warehouse."),
    Field(
        "on_order",
        "number",
        "Pieces ordered and not yet received.",
        measure="stock",
        most=1e9,
        headers=Headers(
            clear="""qty on order, quantity on order, on order qty, on order quantity, on order stock,
                qty on purch order, open orders, bestellt, Bestellbestand, offene Bestellungen, поръчано, поръчани,
                поръчано количество, замовлено, у замовленні, замовлена кількість""",
            loose="ordered, incoming, in transit, im Zulauf, на път, в дорозі",
        ),
    ),
    Field(
        "backordered",
        "number",
        "Pieces owed to customers.",
        measure="stock",
        most=1e9,
        headers=Headers(
            clear="""backorder, backorders, backorder qty, backordered qty, qty backordered, on backorder, Rückstand,
                Lieferrückstand, Kundenrückstand, неизпълнени заявки, чакащи заявки, невиконані замовлення, дефіцит""",
        ),
    ),
    Field(
        "bin",
        "code",
        "Where at that place the pieces lie.",
        "Columns for the store, the bin, the lot and the serial number are joined.",
        headers=Headers(
            clear="""bin code, storage bin, shelf, bin no, bin location, BINNUM, LGPBE, shelf no, rack, Lagerplatz,
                Lagerfach, Regal, клетка, рафт, стелаж, комірка, полиця, ячейка""",
        ),
    ),
    Field(
        "stock_status",
        "word",
        "Whether the pieces can be issued.",
        "By default `usable`. See [Stock lists](input.md#stock-lists).",
        choices=("usable", "unusable"),
        headers=Headers(clear="inventory status, stock type, Bestandsart"),
    ),
    Field(
        "moved",
        "number",
        "Pieces that came or went on this line, where on_hand is a running balance.",
        measure="stock",
        least=-1e9,
        most=1e9,
        headers=Headers(clear="qty change, quantity change, qty moved"),
    ),
)

_BALANCE = Dialect(
    "balance, running balance, balance qty, остатък, остаток",
    {
        "moved": "qty, quantity, change, movement, Menge",
        "moved_in": "in, received, receipts, Zugang, приход",
        "moved_out": "out, issued, issues, Abgang, разход, расход",
    },
)
_PERIOD = Dialect(  # What came and went since the opening is no line of a stock card.
    "opening qty, opening stock, opening balance, Anfangsbestand",
    {},
    """opening qty, opening stock, opening balance, Anfangsbestand, in qty, qty in, in, received, receipts, Zugang,
    out qty, qty out, out, issued, issues, Abgang""",
)
_DYNAMICS = Dialect(  # In the on-hand list of Dynamics 365 Supply Chain Management, On order is outbound.
    "ordered in total, available physical, physical reserved",
    {"on_order": "ordered in total", "backordered": "on order"},
    "total available, available for reservation, available physical on exact dimensions",
)
_SAP = Dialect(  # These are not part of the unrestricted stock.
    "unrestricted, unrestricted use, unrestricted stock, LABST",
    {},
    "in quality insp, quality inspection, restricted-use, blocked, returns, INSME, SPEME",
)
_ERPNEXT = Dialect("projected qty", {}, "projected qty, requested qty, planned qty, shortage qty")


def _is_another_table(clues: Clues) -> bool:
    """Logs, catalogues and price lists may show what is in stock too."""
    counts = clues.surely_has("on_hand", "counted")
    if clues.surely_has("machine_id", "failed_on") or (clues.has("machine_id") and not counts):
        return True
    if clues.has("record_id", "meter", "expert") and not clues.has("counted_on"):
        return True
    if not clues.has("on_hand") and not counts and not _quantity_is_stock(clues):
        return True
    return _is_a_catalogue(clues) if clues.has("model") else _is_a_price_list(clues)


def _quantity_is_stock(clues: Clues) -> bool:
    """A plain quantity may as well be sold, used or ordered."""
    binned = clues.surely_has("bin") and not clues.has("failed_on")
    return clues.surely_has("counted_on") or ((clues.called or binned) and not clues.has("customer", "invoice", "sold"))


def _is_a_catalogue(clues: Clues) -> bool:
    if clues.surely_has("qty_per_machine", "lead_time_days", "downtime_cost_per_hour", "replaces", "replaced_by"):
        return True
    return not (clues.surely_has("counted_on") or (clues.has("counted_on") and clues.has("dealer")))


def _is_a_price_list(clues: Clues) -> bool:
    if clues.has("counted_on", "dealer", "place", "bin") or clues.called:
        return False
    terms = clues.has("lead_time_days", "min_order_qty", "replaces", "replaced_by")
    return terms or (clues.has("unit_cost") and not clues.surely_has("on_hand", "counted"))


INVENTORY = InputTable(
    "inventory",
    "One row for each part that is counted at a place on a day.",
    _FIELDS,
    key=("dealer", "part_no", "counted_on"),
    merge=Merge.REPLACE,
    stored_in="inventory_rows",
    hashed=("part_no", "on_hand", "counted_on", "dealer", "on_order", "backordered"),
    aids=(*map(pieces, ("counted", "difference", "reserved", "moved_in", "moved_out")), PACK_SIZE),
    stand_ins={"on_hand": ("counted", "quantity")},
    listed_on="counted_on",
    forgiving=True,
    ruled_out=_is_another_table,
    is_firm=lambda clues: clues.has("counted_on"),
    titles=r"\bstock|inventor|on hand|bestand|inventur|наличн|залишк|остатк",
    may_resemble=lambda clues: clues.surely_has("on_hand") and not clues.has("machine_id"),
    own_headers={
        "counted_on": "physical count date, posting date",
        "dealer": PLACES,
        "on_order": """ordered qty, qty ordered, quantity ordered, on PO, on purchase order, open PO qty, open qty,
            incoming qty, transit/transf, stock in transit, TRAME""",
        "reserved": """qty on sales order, on sales order, outgoing, outgoing qty, committed, reserved qty, reserved,
            qty reserved, reserved quantity, physical reserved, reserved stock, allocated, allocated qty, qty allocated,
            reserviert, резервирано, зарезервовано""",
        "difference": "difference, variance, Differenz, разлика, різниця",
        "moved_in": "in qty, qty in",
        "moved_out": "out qty, qty out",
        "lot": "lot, lot no, batch, batch no, CHARG, Charge, serial, serial no, lot/serial no, партида, партія",
        "stock_status": "condition, owner, ownership, Zustand, Eigentümer, състояние, стан, собственик, власник",
        "unit": UNITS,
    },
    dialects=(_BALANCE, _PERIOD, _DYNAMICS, _SAP, _ERPNEXT),
    labels=("place", "bin", "lot", "stock_status", "status", "unit"),
    grouping=Grouping("dealer", "part_no", "part_no"),
    telling="reserv|allocat|block|quarant|consign|status|reservier|gesperrt|резерв",
    idle=rf"{IDLE_NUMBERS}|price|cost|rate$|\bage$|lead time|^(min|max)(imum)?\b|^available|^book|preis|цена|ціна",
)
