"""The parts catalogue."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Dialect, Field, Grouping, Headers, InputTable, Merge
from pipeline.tables.markers import UNITS
from pipeline.tables.shared import IDLE_NUMBERS, MODEL, PACK_SIZE, PART, SUPPLIER

_FIELDS = (
    replace(PART, defines=True),
    replace(
        MODEL,
        description="The machine model it is fitted to.",
        note="Without it, the row holds for every model, or lists a part that is only sold.",
        required=False,
    ),
    Field(
        "name",
        "text",
        "What the part is called.",
        headers=Headers(
            clear="""part name, part description, item name, Bezeichnung, Benennung, Teilename, Teilebezeichnung,
                Artikelbezeichnung, наименование, наименование на частта, име на част, назва, назва деталі,
                найменування, назва запчастини""",
            loose="description, Beschreibung, име, описание, опис",
        ),
    ),
    Field(
        "qty_per_machine",
        "number",
        "Its positions on one machine.",
        "By default 1.",
        measure="pieces",
        least=1,
        most=10_000,
        whole=True,
        headers=Headers(
            clear="""quantity per machine, per machine, qty/machine, number per machine, Menge pro Maschine,
                Menge je Maschine, Anzahl pro Maschine, Anzahl je Maschine, Stück pro Maschine, Stück je Maschine,
                брой на машина, брой в машина, количество на машина, кількість на машину, кількість на машині""",
            loose="quantity, qty, Menge, Anzahl, брой, количество, кількість",
        ),
    ),
    Field(
        "unit_cost",
        "number",
        "The price of one.",
        "A column such as `Per` divides it.",
        measure="money",
        headers=Headers(
            clear="""unit price, cost per unit, price per unit, Stückpreis, Einzelpreis, Stückkosten, единична цена,
                ед цена, ціна за одиницю, вартість одиниці""",
            loose="cost, price, Preis, Kosten, цена, ціна, вартість",
            system="""purchase price, cost price, direct unit cost, net price, net unit price, dealer price,
                price list rate, last purchase rate, standard price, standard cost, valuation rate, Einkaufspreis,
                EK-Preis, Nettopreis, доставна цена, закупівельна ціна, list price, Listenpreis""",
        ),
    ),
    Field(
        "lead_time_days",
        "number",
        "The time from order to delivery.",
        unit="days",
        measure="days",
        most=3650,
        headers=Headers(
            clear="""lead time, lead days, delivery time, delivery days, Lieferzeit, Wiederbeschaffungszeit,
                срок на доставка, срок за доставка, термін поставки, термін постачання, термін доставки,
                строк поставки""",
            system="""planned deliv time, planned delivery time, PLIFZ, Planlieferzeit, lead time calculation,
                delivery lead time, purchase lead time, supplier lead time, vendor lead time, average lead time""",
        ),
    ),
    Field(
        "downtime_cost_per_hour",
        "number",
        "The cost of a machine that waits for it.",
        measure="money",
        headers=Headers(
            clear="""downtime cost, Ausfallkosten, Ausfallkosten pro Stunde, Ausfallkosten je Stunde, Stillstandskosten,
                Stillstandskosten pro Stunde, цена на престой, цена на престой на час, цена на час престой,
                разход за престой на час, вартість простою, вартість простою за годину, вартість години простою""",
        ),
    ),
    Field(
        "replaces",
        "code",
        "The part number that it supersedes.",
        defines=True,
        headers=Headers(
            clear="""supersedes, replaces part, replaces part no, old part no, previous part no, ersetzt, alte Teile-Nr,
                Vorgänger, заменя, замества, стар №, замінює, старий №""",
        ),
    ),
    PACK_SIZE,
    Field(
        "min_order_qty",
        "number",
        "The least that can be ordered.",
        measure="stock",
        most=1e6,
        few=True,
        headers=Headers(
            clear="""minimum order quantity, minimum order qty, min order quantity, minimum order, min order, MOQ,
                minimum lot size, Mindestbestellmenge, Mindestabnahme, Mindestlosgröße, минимално количество за поръчка,
                минимална поръчка, мінімальне замовлення, мінімальна партія, мінімальна кількість замовлення""",
        ),
    ),
    Field(
        "replaced_by",
        "code",
        "The part number that supersedes it.",
        "This or `replaces` will do.",
        defines=True,
        placeholders=("nan", "0", "no", "false"),  # Taken for a code, each would make all its rows one part.
        headers=Headers(
            clear="""superseded by, superceded by, superseded by part, superseded by part no, superseded to,
                replaced by part, replaced by part no, successor, successor part, successor part no, new part no,
                follow-up material, ersetzt durch, Nachfolger, Nachfolgeteil, Nachfolgeartikel, Nachfolgematerial,
                neue Teile-Nr, заменен с, заменена с, заменен от, заменена от, заместен от, нов №, замінено на,
                замінений на, замінена на, новий №""",
        ),
    ),
    SUPPLIER,
    Field(
        "currency",
        "code",
        "The currency of its price.",
        "A sign beside the price or in its header also gives it.",
        headers=Headers(clear="currency code, Crcy, Währung, валута, валюта"),
    ),
)

_TERMS = ("unit_cost", "lead_time_days", "pack_size", "min_order_qty", "replaces", "replaced_by", "supplier")


def _is_another_table(clues: Clues) -> bool:
    """Without a model, a part with a price may as well be a line of an invoice or an order, or of a log."""
    if clues.surely_has("machine_id", "failed_on", "expert", "per_100_machines_year", "record_id"):
        return True
    if clues.has("model"):
        return False
    if clues.has("machine_id", "meter", "position", "customer", "invoice", "sold", "ordered", "purchase_order"):
        return True
    if clues.has("quantity") and not (clues.called and clues.has("unit_cost")):
        return True
    return not clues.has(*_TERMS) and (clues.strange or clues.has("failed_on") or not clues.surely_has("part_no"))


PARTS = InputTable(
    "parts",
    "One row for each part and each model that uses it. A price list has no model.",
    _FIELDS,
    key=("model", "part_no"),
    merge=Merge.UPDATE,
    stored_in="part_rows",
    hashed=(
        *("part_no", "model", "name", "qty_per_machine", "unit_cost", "lead_time_days", "downtime_cost_per_hour"),
        "replaces",
    ),
    one_of=("model", "name", *_TERMS),
    aids=(Field("price_unit", "number", measure="stock", most=1e6, zero_is_blank=True),),
    forgiving=True,
    constraints={"qty_per_machine": "qty_per_machine > 0"},
    ruled_out=_is_another_table,
    is_firm=lambda clues: clues.has("model"),
    titles="price|preis|ценов|прайс",
    own_headers={
        "price_unit": "price unit, per, price per, price qty, price quantity, PEINH, Preiseinheit, PE",
        "min_order_qty": """from quantity, from qty, qty from, break qty, quantity break, qty break, price break,
            scale quantity, Staffelmenge, ab Menge""",
        "unit": UNITS,
    },
    dialects=(Dialect("direct unit cost", {"min_order_qty": "minimum quantity"}),),  # Business Central's price breaks
    labels=("status", "unit"),
    grouping=Grouping("model", "part_no", "part_no"),
    telling="supers|superc|replac|obsolet|discontinu|alternat|substitut|ersetz|nachfolg|замен|замін",
    idle=rf"{IDLE_NUMBERS}|valid from|starting date|gültig ab|retail|msrp|rrp|sales price|selling",
)
