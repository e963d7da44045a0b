"""The columns that say what a line is, or what its numbers are in. They are obeyed, and not stored."""

from pipeline.tables.declaration import Headers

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
}
