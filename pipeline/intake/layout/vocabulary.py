"""Headers in English, German, Bulgarian and Ukrainian. Each list is separated by commas."""

import re
import unicodedata
from functools import cache, lru_cache

from pipeline.common.text import LOOK_ALIKES

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "№": " no ", "#": " no ", "ʼ": ""})
_NUMBER = re.compile(r"\b(?:number|num|nr|nummer|номер|ном)\b")


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Return the form in which headers and words are compared: letters and digits, in lower case.

    Look-alike letters are the same, since Ukrainian is often typed with a Latin i.
    """
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFC", text).casefold().translate(_UMLAUTS))
    text = _NUMBER.sub("no", text.replace("_", " ")).replace("nummer", "nr").replace("number", "no")
    return re.sub(r"nr$", "no", re.sub(r"[\W_]+", "", text)).translate(LOOK_ALIKES)


@cache
def folded(names: str) -> tuple[str, ...]:
    return tuple(fold(name) for name in names.split(",") if name.strip())


# For each column: the names that can mean nothing else, then looser ones that count only if those are absent.
# Work orders and bare row numbers are no record_id: they repeat, and each repeat would overwrite a record.
HEADERS = {
    "machine_id": (
        """machine, machine no, machine code, equipment id, equipment no, asset id, asset no, vehicle id, vehicle no,
        unit id, unit no, fleet no, bus id, bus no, Maschine, Maschinen-Nr, Maschinen-ID, Masch-Nr, Geräte-Nr,
        Geräte-ID, Fahrzeug-Nr, Fahrzeug-ID, машина, машина №, № машина, № на машина, № на машината, код на машина,
        ид на машина, № машини, код машини, ід машини, id машини, ідентифікатор машини, № техніки""",
        """equipment, asset, vehicle, bus, serial, serial no, machine serial, machine serial no, VIN, chassis no,
        inventory no, Gerät, Fahrzeug, Serien-Nr, Inventar-Nr, Fahrgestell-Nr, инвентарен №, инв №, сериен №,
        заводски №, № на рама, інвентарний №, інв №, серійний №, заводський №, техніка""",
    ),
    "model": (
        """machine model, equipment model, vehicle model, model name, model no, Modell, Maschinenmodell, модел,
        модел машина, модел на машина, модел на машината, модель, модель машини, модель техніки""",
        "machine type, vehicle type, Maschinentyp, Typ, Baureihe, тип машина, тип машини, марка и модел, марка",
    ),
    "commissioned_on": (
        """commissioned, commissioning, commissioning date, commission date, date commissioned, date of commissioning,
        in service, in service date, in service since, in service from, Inbetriebnahme, Inbetriebnahmedatum,
        Inbetriebnahme am, Datum der Inbetriebnahme, in Betrieb seit, въведена в експлоатация, въведен в експлоатация,
        въвеждане в експлоатация, дата на въвеждане, дата на въвеждане в експлоатация, в експлоатация от,
        пусната в експлоатация, дата на пускане, дата на пускане в експлоатация, введено в експлуатацію,
        введена в експлуатацію, введення в експлуатацію, дата введення, дата введення в експлуатацію""",
        "start date, delivery date, delivered on, Erstzulassung, Auslieferungsdatum, дата на доставка, дата поставки",
    ),
    "dealer": (
        "dealer name, dealership, Händler, Händlername, Vertragshändler, дилър, дилер, назва дилера",
        "dealer id, dealer code, dealer no, distributor, Händler-Nr, търговец, дистрибутор, дистриб'ютор",
    ),
    "retired_on": (
        """retired, retirement date, retired date, date retired, decommissioned, decommissioned on,
        decommissioning date, scrapped on, disposal date, Stilllegung, Stilllegungsdatum, stillgelegt, stillgelegt am,
        Außerbetriebnahme, ausgemustert, ausgemustert am, бракувана, бракувана на, дата на бракуване, дата на извеждане,
        изведена от експлоатация, дата на извеждане от експлоатация, списано, списана, дата списання,
        виведено з експлуатації, дата виведення з експлуатації""",
        "",
    ),
    "meter_unit": (
        "meter units, odometer unit, Zählereinheit, единица на брояча, одиниця лічильника",
        """unit, units, unit of measure, UOM, Einheit, Maßeinheit, мерна единица, единица, мярка, одиниця,
        одиниця виміру""",
    ),
    "observed_from": (
        """observed since, records from, records since, history from, beobachtet ab, beobachtet seit, erfasst ab,
        erfasst seit, наблюдавана от, наблюдение от, данни от, спостереження з, спостерігається з, облік з, дані з""",
        "",
    ),
    "part_no": (
        """part code, part id, P/N, spare part no, item no, item code, catalogue no, catalog no, article no, SKU,
        Teile-Nr, Teil-Nr, Ersatzteil-Nr, Artikel-Nr, Sach-Nr, Material-Nr, каталожен №, кат №, № на част,
        № на частта, № част, част №, код на част, код на частта, № на детайл, № на резервна част, каталожний №,
        № деталі, код деталі, № запчастини, код запчастини""",
        """part, spare part, component, article, material no, Teil, Ersatzteil, Bauteil, Artikel, част, резервна част,
        детайл, артикул, деталь, запчастина""",
    ),
    "name": (
        """part name, part description, item name, Bezeichnung, Benennung, Teilename, Teilebezeichnung,
        Artikelbezeichnung, наименование, наименование на частта, име на част, назва, назва деталі, найменування,
        назва запчастини""",
        "description, Beschreibung, име, описание, опис",
    ),
    "qty_per_machine": (
        """quantity per machine, per machine, qty/machine, number per machine, Menge pro Maschine, Menge je Maschine,
        Anzahl pro Maschine, Anzahl je Maschine, Stück pro Maschine, Stück je Maschine, брой на машина, брой в машина,
        количество на машина, кількість на машину, кількість на машині""",
        "quantity, qty, Menge, Anzahl, брой, количество, кількість",
    ),
    "unit_cost": (
        """unit price, cost per unit, price per unit, Stückpreis, Einzelpreis, Stückkosten, единична цена, ед цена,
        ціна за одиницю, вартість одиниці""",
        "cost, price, Preis, Kosten, цена, ціна, вартість",
    ),
    "lead_time_days": (
        """lead time, lead days, delivery time, delivery days, Lieferzeit, Wiederbeschaffungszeit, срок на доставка,
        срок за доставка, термін поставки, термін постачання, термін доставки, строк поставки""",
        "",
    ),
    "downtime_cost_per_hour": (
        """downtime cost, Ausfallkosten, Ausfallkosten pro Stunde, Ausfallkosten je Stunde, Stillstandskosten,
        Stillstandskosten pro Stunde, цена на престой, цена на престой на час, цена на час престой,
        разход за престой на час, вартість простою, вартість простою за годину, вартість години простою""",
        "",
    ),
    "replaces": (
        """supersedes, replaces part, replaces part no, old part no, previous part no, ersetzt, alte Teile-Nr,
        Vorgänger, заменя, замества, стар №, замінює, старий №""",
        "",
    ),
    "read_on": (
        """reading date, read date, date read, date of reading, meter date, Ablesedatum, abgelesen am, дата на отчитане,
        дата на отчет, дата на показание, отчетено на, дата показань, дата показання, дата зняття показань,
        дата зчитування""",
        "date, date time, timestamp, Datum, Stichtag, дата",
    ),
    "meter": (
        """meter reading, meter value, hour meter, odometer, odometer reading, mileage, engine hours, operating hours,
        machine hours, SMU, Zähler, Zählerstand, Betriebsstunden, Kilometerstand, km-Stand, Laufleistung, Tachostand,
        брояч, показание на брояча, показания на брояча, моточасове, мото часа, километраж, пробег, наработка,
        лічильник, показання лічильника, показник лічильника, мотогодини, напрацювання, наробіток, пробіг,
        одометр, отработка""",
        "reading, counter, km, miles, Kilometer, Stand, км, показание, показания, показання",
    ),
    "failed_on": (
        """failure date, failed, failed date, fail date, date failed, date of failure, breakdown date, fault date,
        Ausfalldatum, Ausfall am, ausgefallen am, Schadensdatum, Schadendatum, Störungsdatum, дата на отказ,
        дата на отказа, дата на повреда, дата на повредата, дата відмови, дата поломки, дата несправності""",
        "date, date time, event date, Datum, дата",
    ),
    "position": (
        "fitting position, part position, Einbauort, Einbauposition, позиция, място на монтаж, позиція",
        "місце встановлення",
    ),
    "quantity": (
        "qty, quantity used, qty used, Menge, Stückzahl, количество, кол-во, кількість, к-сть",
        "pieces, pcs, Anzahl, Stück, брой, бр, шт",
    ),
    "reason": (
        """replacement reason, reason for replacement, Austauschgrund, Wechselgrund, причина за смяна,
        причина за смяната, причина заміни""",
        "repair type, maintenance type, Grund, Anlass, причина, вид ремонт, вид ремонту, тип ремонту",
    ),
    "fitted": (
        """part fitted, fitted part, new or repaired, part condition, eingebaut, verbaut, Teilezustand, монтирана,
        монтирана част, поставена, вложена част, встановлено, встановлена деталь, стан деталі""",
        "condition, Zustand, състояние, стан",
    ),
    "repair_hours": (
        """repair time, repair duration, Reparaturstunden, Reparaturzeit, Reparaturdauer, часове ремонт,
        часове за ремонт, време за ремонт, продължителност на ремонта, години ремонту, час ремонту,
        тривалість ремонту""",
        "labour hours, labor hours, Arbeitszeit, Arbeitsstunden",
    ),
    "wait_hours": (
        """waiting hours, wait time, waiting time, Wartezeit, Wartestunden, часове чакане, часове изчакване,
        време за чакане, време за изчакване, години очікування, час очікування""",
        "",
    ),
    "record_id": (
        """record no, Datensatz-ID, Datensatz-Nr, Satz-Nr, № на запис, № на записа, запис №, ид на запис, № запису,
        ід запису, id запису, ідентифікатор запису""",
        "",
    ),
    "expert": ("expert name, expert id, Experte, Gutachter, Sachverständiger, експерт", ""),
    "per_100_machines_year": (
        """per 100 machines per year, per 100 machines a year, per 100 machines, pro 100 Maschinen und Jahr,
        je 100 Maschinen und Jahr, pro 100 Maschinen pro Jahr, на 100 машини годишно, на 100 машини за година,
        на 100 машин на рік, на 100 машин за рік""",
        "estimate, Schätzung, оценка, оцінка",
    ),
    "pack_size": (
        """pack qty, pack quantity, package size, package quantity, qty per pack, units per pack, pieces per pack,
        order multiple, rounding value, Packungsgröße, Packungsmenge, Verpackungsmenge, Gebindegröße, Rundungswert,
        брой в опаковка, количество в опаковка, размер на опаковката, кратност, кількість в упаковці, розмір упаковки,
        кратність, кратність замовлення""",
        "",
    ),
    "min_order_qty": (
        """minimum order quantity, minimum order qty, min order quantity, minimum order, min order, MOQ,
        minimum lot size, Mindestbestellmenge, Mindestabnahme, Mindestlosgröße, минимално количество за поръчка,
        минимална поръчка, мінімальне замовлення, мінімальна партія, мінімальна кількість замовлення""",
        "",
    ),
    "replaced_by": (
        """superseded by, superceded by, superseded by part, superseded by part no, superseded to, replaced by part,
        replaced by part no, successor, successor part, successor part no, new part no, follow-up material,
        ersetzt durch, Nachfolger, Nachfolgeteil, Nachfolgeartikel, Nachfolgematerial, neue Teile-Nr, заменен с,
        заменена с, заменен от, заменена от, заместен от, нов №, замінено на, замінений на, замінена на, новий №""",
        "",
    ),
    "planned_for": (
        """planned date, planned on, plan date, planned month, plan month, geplant für, geplant am, Plandatum,
        Planmonat, планирано за, планирана дата, планова дата, заплановано на, запланована дата""",
        "date, month, period, Datum, Monat, Termin, дата, месец, период, місяць, період",
    ),
    "deliveries": (
        """planned deliveries, new machines, machines delivered, Auslieferungen, Lieferungen, Neumaschinen, Zugänge,
        доставки, планирани доставки, нови машини, поставки, планові поставки, нові машини""",
        "sales, planned sales, additions, Verkäufe, Absatz, продажби, продажі, надходження",
    ),
    "retirements": (
        """planned retirements, machines retired, disposals, Stilllegungen, Ausmusterungen, Abgänge, бракувания,
        извеждания, за бракуване, списання, планові списання, вибуття""",
        "",
    ),
    "on_hand": (
        """qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, in stock, qty in stock,
        quantity in stock, stock qty, stock quantity, current stock, current balance, CURBAL, QOH, physical inventory,
        counted quantity, unrestricted, unrestricted stock, Bestand, Lagerbestand, Istbestand, frei verwendbar,
        наличност, налично количество, складова наличност, на склад, залишок, залишок на складі, кінцевий залишок,
        в наявності, наявність, на складі""",
        "stock, inventory, balance, остатък, остаток, конечный остаток, запас",
    ),
    "counted_on": (
        """count date, date counted, date of count, stock date, inventory date, stocktake date, snapshot date,
        gezählt am, Zähldatum, Inventurdatum, Bestandsdatum, дата на инвентаризация, дата на наличност,
        дата на преброяване, дата інвентаризації, дата залишку, дата залишків""",
        "date, date time, as of, as of date, as at, Datum, Stichtag, дата, към дата, станом на, на дату",
    ),
    "on_order": (
        """qty on order, quantity on order, on order qty, on order quantity, on order stock, qty on purch order,
        open orders, bestellt, Bestellbestand, offene Bestellungen, поръчано, поръчани, поръчано количество, замовлено,
        у замовленні, замовлена кількість""",
        "ordered, incoming, in transit, im Zulauf, на път, в дорозі",
    ),
    "backordered": (
        """backorder, backorders, backorder qty, backordered qty, qty backordered, on backorder, Rückstand,
        Lieferrückstand, Kundenrückstand, неизпълнени заявки, чакащи заявки, невиконані замовлення, дефіцит""",
        "",
    ),
}
KIND_HEADERS = {
    "inventory": {
        "dealer": """warehouse, warehouse name, warehouse code, branch, depot, site, plant, storeroom, store,
            location code, location, Lager, Niederlassung, Filiale, Standort, Werk, Lagerort, склад, клон, филиал,
            філія""",
    },
}
"""Names that mean a column in one kind of table only, and only if no other header does. The first one listed wins."""
FAINT_HEADERS = {
    "failed_on": """repair date, date of repair, date repaired, repaired on, replaced on, replacement date,
        service date, Reparaturdatum, repariert am, Austauschdatum, дата на ремонт, дата на ремонта, дата на смяна,
        дата ремонту, дата заміни""",
    "meter": "hours, hrs, cycles, Stunden, Zyklen, часове, цикли, години",
}

SYSTEM_HEADERS = {
    "machine_id": """ASSETNUM, EQUNR, service item no, customer asset, unit name, vehicle name, asset name, asset code,
        vehicle code, equipment code, lot/serial, lot/serial no, registration no, registration, license plate,
        licence plate, Kennzeichen, рег №, регистрационен №, держ №, державний №, гос №, транспортний засіб,
        об'єкт ремонту, обладнання, автомобіль, объект ремонта, оборудование, автомобиль, техника""",
    "part_no": """ITEMNUM, MATNR, material code, material, product/internal reference, internal reference, product no,
        product code, item id, stock code, код номенклатури, номенклатура артикул, номенклатура код, код номенклатуры,
        каталожный №, номенклатура, запчасть, product, item""",
    "failed_on": """malfunction start, malfunct start, Störungsbeginn, FAILDATE, reported date, REPORTDATE, actual date,
        issue date, date issued, issued on, usage date, physical date, posting date, pstng date, Buchungsdatum,
        Buch dat, BUDAT, transaction date, TRANSDATE, document date, doc date, Belegdatum, work order date, order date,
        job date, Auftragsdatum, completed date, completion date, date completed, completed at, invoice date,
        Rechnungsdatum, дата документа, дата на документа, дата замовлення, дата списания, дата отказа""",
    "read_on": "measurement date, Messdatum, NEWREADINGDATE, дата заміру, дата показаний, time",
    "meter": """meter at failure, hours at failure, odometer at failure, mileage at failure, meter at repair,
        total counter reading, counter reading, odometer value, meter entry, OBD odometer, NEWREADING,
        Zählerstand bei Ausfall,
        Gesamtzählerstand, Messwert, моточасы""",
    "quantity": """qty issued, issued qty, quantity issued, issued quantity, used qty, part qty, part quantity,
        product quantity, quantity done, qty in unit of entry, quantity in unit of entry, quantity in UnE,
        Menge in ErfassME, qty/hours, qty/hrs, ERFMG, Verbrauchsmenge, Entnahmemenge""",
}
"""The names of SAP, Maximo, Dynamics, Odoo, 1C and fleet systems. They count only if no other header names the column.
The first one listed wins, since such exports have several dates."""
VAGUE_PART_HEADERS = "product, item"
"""These do not turn a table of readings into one of repairs: they may be a fuel, or the row's number."""
SERIAL_HEADERS = "serial, serial no, machine serial, machine serial no, VIN, chassis no"
CODE_HEADERS = "no, code, id, код, артикул"
"""Under a heading such as Part or Machine, the column that holds its code."""
VALUE_HEADERS = "value, current, actual, used, issued, Wert, aktuell, стойност, значення, факт"
"""Under a heading such as Meter or Quantity, the column that holds it."""
OTHER_TIMES = """last, previous, next, due, planned, letzte, letzter, nächste, nächster, последен, последна, предишен,
    следващ, останній, останнє, попередній, попереднє, наступний, наступне"""
"""Under a heading with one of these words, a date or a meter is not that of the row."""
MONTH_HEADERS = "month, period, Monat, Periode, месец, период, місяць, період"
PATH_STARTS = "parts, operations, order lines, lines, moves, stock moves, parts moves"
"""Odoo puts the name of the list of lines before their headers: ``Parts/Quantity``."""
ODOMETER_WORDS = "odometer, odo, mileage, Laufleistung, Tachostand, пробег, пробіг, одометр"
"""These make a meter a distance, and leave open whether in km or miles."""
METER_NAMES = {"h": "SMU, моточасы, наработка моточасов", "km": "Kilometerstand, километраж, кілометраж"}
"""Headers that give a meter's unit, though none of their words is one."""

# Columns that say what a line is. They are obeyed, and not handed on. As above: sure names, then loose ones.
MARKER_HEADERS = {
    "status": (
        """status, line status, order status, work order status, WO status, repair order status, RO status,
        repair status, claim status, job status, document status, approval status, system status, user status,
        Auftragsstatus, Positionsstatus, Belegstatus, Systemstatus, Anwenderstatus, статус, статус на поръчката,
        статус замовлення, статус документа, стан замовлення, стан документа""",
        "state, состояние",
    ),
    "void": (
        """void, voided, is void, cancelled, canceled, is cancelled, is canceled, declined, deleted, is deleted,
        deletion flag, storniert, gelöscht, Löschkennzeichen, Löschvormerkung, анулиран, анулирана, скасовано,
        анульовано, позначка видалення, пометка удаления""",
        "",
    ),
    "line_type": (
        """line type, item type, product type, issue type, transaction type, trans type, entry type, cost type,
        charge type, movement type, mvt, mvt type, BWART, Positionsart, Positionstyp, Zeilenart, Bewegungsart, BwA,
        Buchungsart, Postenart, тип на реда, вид на реда, вид движение, вид операция, тип рядка, вид руху, вид операції,
        вид номенклатури, тип номенклатури, вид движения, вид операции, вид номенклатуры, тип номенклатуры,
        line item type, issue or return, return, is return, reversal, is reversal""",
        "type, kind, category, class, document type, Typ, Art, Kategorie, Belegart, тип, вид, категория, категорія",
    ),
    "unit": (
        "quantity unit, qty unit, issue unit, Mengeneinheit, Basismengeneinheit, Erfassungsmengeneinheit",
        """unit, units, unit of measure, unit of measure code, UOM, U/M, base unit, base unit of measure, BUn, EUn,
        unit of entry, product unit of measure, MEINS, ERFME, ME, BME, EME, Einheit, Maßeinheit, мерна единица, единица,
        мярка, м ед, одиниця, одиниця виміру, од, од вим, ед, ед изм, единица измерения, meter type, meter name""",
    ),
    "returned": (
        """qty returned, quantity returned, returned qty, returned quantity, return qty, return quantity, Rückgabemenge,
        Retourenmenge, върнато количество, повернена кількість""",
        "",
    ),
    "order_no": (
        """order, order no, order id, work order, work order no, work order id, WO, WO no, WONUM, REFWO, repair order,
        repair order no, repair reference, RO, RO no, service order, service order no, job, job no, job card, claim,
        claim no, invoice, invoice no, document, document no, material document, AUFNR, Auftrag, Auftrags-Nr,
        Werkstattauftrag, Beleg, Beleg-Nr, Materialbeleg, Rechnung, Rechnungs-Nr, поръчка, № на поръчка, работна карта,
        документ, № документа, замовлення, № замовлення, наряд, № наряду, наряд-замовлення, замовлення-наряд,
        заказ-наряд, регистратор""",
        "",
    ),
}
