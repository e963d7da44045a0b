"""Counts of stock."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Field, Grouping, Headers, InputTable, Merge
from pipeline.tables.shared import DEALER, PART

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
                physical inventory, counted quantity, unrestricted, unrestricted stock, Bestand, Lagerbestand,
                Istbestand, frei verwendbar, наличност, налично количество, складова наличност, на склад, залишок,
                залишок на складі, кінцевий залишок, в наявності, наявність, на складі""",
            loose="stock, inventory, balance, остатък, остаток, конечный остаток, запас",
        ),
    ),
    Field(
        "counted_on",
        "date",
        "The day of the count.",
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
PLACES = """warehouse, warehouse name, warehouse code, branch, depot, site, plant, storeroom, store, location code,
    location, Lager, Niederlassung, Filiale, Standort, Werk, Lagerort, склад, клон, филиал, філія"""
"""Headers of the place that holds the stock."""


def _is_a_log_or_catalogue(clues: Clues) -> bool:
    """Both may show what is in stock."""
    if clues.has("machine_id") or clues.surely_has("failed_on"):
        return True
    of_a_catalogue = clues.surely_has(
        "qty_per_machine", "lead_time_days", "downtime_cost_per_hour", "replaces", "replaced_by"
    )
    of_a_count = clues.surely_has("counted_on") or clues.has("dealer")
    return clues.has("model") and (of_a_catalogue or not of_a_count)


INVENTORY = InputTable(
    "inventory",
    "One row for each part that is counted at a place on a day.",
    _FIELDS,
    key=("dealer", "part_no", "counted_on"),
    merge=Merge.REPLACE,
    stored_in="inventory_rows",
    hashed=("part_no", "on_hand", "counted_on", "dealer", "on_order", "backordered"),
    ruled_out=_is_a_log_or_catalogue,
    may_resemble=lambda clues: clues.surely_has("on_hand") and not clues.has("machine_id"),
    own_headers={"dealer": PLACES},
    grouping=Grouping("dealer", "part_no", "part_no"),
    telling="reserv|allocat|block|reservier|gesperrt|резерв",
)
