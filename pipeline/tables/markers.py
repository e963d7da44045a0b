"""The columns that show a table's kind, or say what a line is and what its numbers are in. They are not stored."""

from pipeline.tables.declaration import Headers

WIDE_PLACES = "branch, depot, site, plant, Plnt, WERKS, Niederlassung, Filiale, Standort, Werk, клон, филиал, філія"
PLACES = """warehouse, warehouse name, warehouse code, branch, depot, site, plant, Plnt, WERKS, storeroom, store,
    location code, location, Lager, Niederlassung, Filiale, Standort, Werk, Lagerort, склад, клон, филиал, філія"""
"""Headers of the place that holds stock. Of several, the first one listed is the dealer."""
UNITS = (
    "stock UOM, stock unit, inventory unit, stockkeeping unit, order unit, OUn, purchase unit, purch unit of measure"
)
"""Headers of the unit in which parts are stocked or bought."""
NUMBER_IS_PART = """base unit of measure, outstanding quantity, qty on purch order, lead time calculation, shelf no,
    direct unit cost, buy-from vendor no"""
"""Beside these headers of Dynamics 365 Business Central, the part's is a bare ``No.``"""

MARKERS = {
    "status": Headers(
        """status, line status, order status, work order status, WO status, repair order status, RO status,
        repair status, claim status, job status, document status, approval status, system status, user status,
        Auftragsstatus, Positionsstatus, Belegstatus, Systemstatus, Anwenderstatus, статус, статус на поръчката,
        статус замовлення, статус документа, стан замовлення, стан документа""",
        "state, состояние",
    ),
    "void": Headers(
        """void, voided, is void, cancelled, canceled, is cancelled, is canceled, declined, deleted, is deleted,
        deletion flag, storniert, gelöscht, Löschkennzeichen, Löschvormerkung, анулиран, анулирана, скасовано,
        анульовано, позначка видалення, пометка удаления""",
    ),
    "line_type": Headers(
        """line type, item type, product type, issue type, transaction type, trans type, entry type, cost type,
        charge type, movement type, mvt, mvt type, BWART, Positionsart, Positionstyp, Zeilenart, Bewegungsart, BwA,
        Buchungsart, Postenart, тип на реда, вид на реда, вид движение, вид операция, тип рядка, вид руху, вид операції,
        вид номенклатури, тип номенклатури, вид движения, вид операции, вид номенклатуры, тип номенклатуры,
        line item type, issue or return, return, is return, reversal, is reversal""",
        "type, kind, category, class, document type, Typ, Art, Kategorie, Belegart, тип, вид, категория, категорія",
    ),
    "unit": Headers(
        "quantity unit, qty unit, issue unit, Mengeneinheit, Basismengeneinheit, Erfassungsmengeneinheit",
        """unit, units, unit of measure, unit of measure code, UOM, U/M, base unit, base unit of measure, BUn, EUn,
        unit of entry, product unit of measure, MEINS, ERFME, ME, BME, EME, Einheit, Maßeinheit, мерна единица, единица,
        мярка, м ед, одиниця, одиниця виміру, од, од вим, ед, ед изм, единица измерения, meter type, meter name""",
    ),
    "returned": Headers(
        """qty returned, quantity returned, returned qty, returned quantity, return qty, return quantity, Rückgabemenge,
        Retourenmenge, върнато количество, повернена кількість""",
    ),
    "order_no": Headers(
        """order, order no, order id, work order, work order no, work order id, WO, WO no, WONUM, REFWO, repair order,
        repair order no, repair reference, RO, RO no, service order, service order no, job, job no, job card, claim,
        claim no, invoice, invoice no, document, document no, material document, AUFNR, Auftrag, Auftrags-Nr,
        Werkstattauftrag, Beleg, Beleg-Nr, Materialbeleg, Rechnung, Rechnungs-Nr, поръчка, № на поръчка, работна карта,
        документ, № документа, замовлення, № замовлення, наряд, № наряду, наряд-замовлення, замовлення-наряд,
        заказ-наряд, регистратор""",
    ),
    "place": Headers(loose=f"{PLACES}, storage location, SLoc, stor loc, LGORT"),
    "lot": Headers(),  # Only stock lists know its names.
    "counted": Headers(
        """counted, counted quantity, counted qty, qty counted, quantity counted, physical count, actual qty,
        qty (phys inventory), gezählt, gezählte Menge, Zählmenge, преброено, фактическо количество,
        фактична кількість""",
        "count, physical qty, actual",
    ),
    "purchase_order": Headers(
        """PO, PO no, purchase order, purchase order no, purchasing document, EBELN, Bestellung, Einkaufsbeleg,
        поръчка към доставчик, замовлення постачальнику, заказ поставщику"""
    ),
    "ordered": Headers(
        """ordered, ordered qty, qty ordered, quantity ordered, ordered quantity, order quantity, order qty, PO qty,
        PO quantity, Bestellmenge, bestellt, поръчано, замовлено"""
    ),
    "received": Headers(
        """received, received qty, qty received, quantity received, received quantity, delivered, delivered qty,
        qty delivered, quantity delivered, geliefert, gelieferte Menge, доставено, получено, отримано, поставлено"""
    ),
    "sold": Headers(
        """sold, qty sold, quantity sold, sold qty, sold quantity, units sold, pieces sold, sales qty, sales quantity,
        invoiced quantity, Verkaufsmenge, verkauft, Absatzmenge, продадено количество, продадени, продано""",
        "qty shipped, quantity shipped, shipped, demand",
    ),
    "customer": Headers(
        """customer, customer no, customer name, customer id, customer code, client, sold to, sold-to party,
        sales order, sales order no, Kunde, Kunden-Nr, клиент, клієнт, покупець, покупатель"""
    ),
    "invoice": Headers(
        """invoice, invoice no, invoice date, Rechnung, Rechnungs-Nr, Rechnungsdatum, фактура, № на фактура, рахунок,
        № рахунку"""
    ),
}
