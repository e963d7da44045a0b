"""Units and other words that stand in cells, in the languages of the headers. Each list is separated by commas."""

from functools import cache

from pipeline.intake.layout.vocabulary import fold, folded
from pipeline.intake.tables import SetApart

UNITS = {
    "h": """h, hr, hrs, hour, hours, engine hours, operating hours, Std, Stunde, Stunden, Bh, Betriebsstunden, ч, час,
        часа, часове, мч, моточаса, моточасове, год, годин, години, мотогодин, мотогодини""",
    "km": "km, kms, kilometre, kilometres, kilometer, kilometers, км, километри, километра, кілометри, кілометрів",
    "mi": "mi, mile, miles, Meile, Meilen, мили, миля, милі, миль",
    "cycles": "cycles, cycle, Zyklus, Zyklen, цикъл, цикли, цикъла, цикл, циклів",
    "days": "days, day, d, calendar days, Tag, Tage, Tagen, ден, дни, дена, день, дні, днів, доба, діб",
    "min": "min, mins, minute, minutes, Minuten, мин, минути, хв, хвилин, хвилини",
    "s": "s, sec, secs, second, seconds, Sek, Sekunden, сек, секунди, секунд",
    "ms": "ms, msec, millisecond, milliseconds, Millisekunden, мс, милисекунди, мілісекунд",
    "weeks": "weeks, week, wk, wks, Woche, Wochen, седмица, седмици, тиждень, тижні, тижнів",
    "months": "months, month, Monat, Monate, Monaten, месец, месеца, месеци, місяць, місяці, місяців",
    "metres": "metres, meters, метри, метра, метрів",
    "pieces": """pieces, piece, pcs, pc, pce, ea, each, x, unit, units, set, sets, kit, pair, pr, St, Stk, Stck, Stück,
        Satz, Paar, бр, брой, броя, компл, комплект, к-т, шт, штук, пара""",
    "litres": """l, lt, ltr, litre, litres, liter, liters, ml, gal, gallon, gallons, gll, qt, qts, quart, quarts, pint,
        oz, kg, g, lb, lbs, л, литър, литра, литри, літр, літри, літрів, мл, кг""",
    "lengths": "m, mtr, metre, meter, cm, mm, ft, foot, feet, inch, yd, lfm, m2, м, метър, метр, пог м, см, мм",
    "labour units": "AW, ZE, FRU, HUR, man-hours, н/ч, н/год, нормо-час, нормогодин, чел-ч, люд-год",
    "packs": "box, bx, pack, pk, pak, pkg, bag, roll, can, tube, Pck, Karton, Dose, Rolle, кутия, оп, уп, упак",
    "EUR": "€, EUR, euro, евро, євро",
    "USD": "$, USD, US$",
    "GBP": "£, GBP",
    "CHF": "CHF",
    "BGN": "BGN, лв, лева",
    "UAH": "₴, UAH, грн",
}
PERIODS = {
    "days": "T",
    "weeks": "W, Wo",
    "months": "M, mo, mos, mth, mths, Mon",
    "years": "Y, yr, yrs, year, years, Jahr, Jahre",
    "working days": """working days, work days, workdays, business days, WD, Werktage, Arbeitstage, AT, работни дни,
        робочих днів""",
}
"""More units for the cells of a lead time. Elsewhere these letters mean other things."""
_MONEY = ("EUR", "USD", "GBP", "CHF", "BGN", "UAH")
NOT_PIECES = {
    "litres": SetApart.FLUIDS,
    **dict.fromkeys(("lengths", "metres"), SetApart.BULK),
    **dict.fromkeys(("h", "min", "days", "labour units"), SetApart.LABOUR),
    **dict.fromkeys(("km", "mi", *_MONEY), SetApart.FEES),
}
"""What a line is whose quantity has this unit."""
_FRACTIONS_OF_AN_HOUR = {"min": ("h", 1 / 60), "s": ("h", 1 / 3600), "ms": ("h", 1 / 3_600_000)}


def _as_they_are(*units: str) -> dict[str, tuple[str, float]]:
    return {unit: (unit, 1) for unit in units}


MEASURES: dict[str, dict[str, tuple[str, float]]] = {
    "": {},
    "meter": _as_they_are("h", "km", "mi", "cycles", "days") | _FRACTIONS_OF_AN_HOUR | {"metres": ("km", 0.001)},
    "hours": _as_they_are("h") | _FRACTIONS_OF_AN_HOUR | {"days": ("h", 24)},
    "days": _as_they_are("days")
    | {
        "weeks": ("days", 7),
        "months": ("days", 365.25 / 12),
        "years": ("days", 365.25),
        "working days": ("days", 7 / 5),
    },
    "pieces": _as_they_are("pieces"),
    "used": _as_they_are("pieces", "packs", *NOT_PIECES),
    "stock": _as_they_are("pieces"),
    "money": _as_they_are(*_MONEY),
}
"""For each thing that a number can count: the units that it may come in, each with our unit and the factor to it."""


def spelling(text: str) -> str:
    """Return the form in which a cell is looked up. A bare sign such as € stays as it is."""
    return fold(text[:80]) or text


@cache
def unit_words() -> dict[str, str]:
    """Map each spelling of a unit to the unit."""
    return {spelling(word.strip()): unit for unit, words in UNITS.items() for word in words.split(",")}


def by_spelling(lists: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in lists.items() for word in folded(words)}


UNUSABLE_PLACES = """quarantine, quarantined, scrap, scrapped, damaged, defective, rejected, cores, Sperrlager,
    Quarantäne, Schrott, Ausschuss, карантина, карантин, брак"""
"""A store or a bin with one of these words in its name holds nothing that can be issued."""
SYNONYMS = UNITS | {
    "failure": """failure, failed, fail, fault, breakdown, broken, defect, corrective, unplanned, unscheduled, Ausfall,
        Defekt, Störung, Schaden, Panne, ungeplant, korrektiv, отказ, повреда, авария, аварийна, авариен, дефект,
        відмова, поломка, несправність, аварія, аварійна, аварійний, позапланова, позаплановий""",
    "preventive": """preventive, preventative, preventive maintenance, PM, planned, scheduled, vorbeugend, präventiv,
        geplant, planmäßig, Wartung, профилактика, профилактична, превантивна, превантивно, планова, планов, планово,
        профілактика, профілактична, превентивна, плановий, ТО""",
    "usable": """usable, ok, good, new, available, unrestricted, unrestricted use, free, released, serviceable, active,
        normal, in stock, on hand, low, low stock, out of stock, reorder, overstock, excess, slow, slow moving,
        obsolete, inactive, discontinued, counted, own, owned, ours, company, dealer, used, repaired, reconditioned,
        refurbished, rebuilt, reman, remanufactured, overhauled, frei, frei verwendbar, verfügbar, neu, gut, eigen,
        наличен, налична, годен, годна, нов, нова, доступно, придатний, новий""",
    "unusable": f"""unusable, {UNUSABLE_PLACES}, core, old part, blocked, hold, on hold, restricted, inspection, QC, QI,
        quality, expired, recalled, unserviceable, faulty, broken, failed, repairable, awaiting repair, in repair,
        unavailable, not available, not ok, NOK, missing, lost, sold, reserved, customer, customers, customer owned,
        gesperrt, Qualitätsprüfung, defekt, Altteil, Kunde, блокиран, блокирана, дефектен, дефектна, негоден, негодна,
        клиент, заблоковано, дефектний, непридатний, клієнт""",
    "new": "new, new part, neu, Neuteil, нов, нова, ново, нова част, новий, нове, нова деталь",
    "repaired": """repaired, reconditioned, refurbished, rebuilt, remanufactured, reman, overhauled, repariert,
        instandgesetzt, überholt, aufgearbeitet, Austauschteil, ремонтиран, ремонтирана, ремонтирано, възстановен,
        възстановена, рециклирана, відремонтована, відремонтований, відремонтовано, відновлена, відновлений""",
}
STATUSES = {
    "cancelled": """cancelled, canceled, cancel, CAN, CNCL, CANC, void, voided, declined, rejected, denied, refused,
        deleted, DLFL, annulled, withdrawn, reversed, not approved, not authorised, not authorized, not done,
        not used, storniert, Storno, abgelehnt, abgesagt, abgebrochen, annulliert, gelöscht, ungültig, verworfen, LÖVM,
        анулиран, анулирана, анулирано, отказан, отказана, отказано, отменен, отменена, отменено, отхвърлен,
        отхвърлена, сторниран, сторнирана, изтрит, скасовано, скасований, скасована, відхилено, відхилений, відхилена,
        анульовано, анульований, відмінено, відмінений, видалено, сторновано, отменён, отклонен, отклонена,
        аннулирован, удален""",
    "quoted": """quote, quoted, quotation, estimate, recommended, deferred, Angebot, Kostenvoranschlag, оферта,
        кошторис, пропозиція""",
    "part": """done, completed, complete, COMP, closed, close, finished, paid, approved, APPR, accepted, authorised,
        authorized, invoiced, billed, posted, issued, repaired, released, REL, TECO, CLSD, confirmed, submitted,
        settled, open, in progress, INPRG, under repair, active, valid, ok, erledigt, abgeschlossen, TABG, ABGS, FREI,
        fertig, bezahlt, genehmigt, abgerechnet, fakturiert, gebucht, offen, in Arbeit, gültig, завършен, завършена,
        приключен, приключена, изпълнен, изпълнена, платен, платена, одобрен, одобрена, отворена, затворена, виконано,
        виконаний, завершено, закрито, закритий, оплачено, проведено, проведений, відкрито, в роботі, выполнен,
        закрыт, проведен""",
}
"""What a status says of its lines. Those under ``part`` count, and are listed so that they raise no doubt."""
ORDER_STATUSES = {
    "open": """open, open order, ordered, on order, placed, sent, confirmed, approved, APPR, INPRG, released, pending,
        purchase order, to receive, to receive and bill, partial, partly received, partially received, part received,
        partly delivered, partially delivered, backorder, backordered, shipped, in transit, overdue, late, active,
        offen, bestellt, bestätigt, teilgeliefert, отворена, поръчана, потвърдена, відкрито, замовлено, підтверджено""",
    "closed": """closed, close, complete, completed, received, fully received, delivered, invoiced, to bill, done,
        finished, draft, RFQ, RFQ sent, to approve, WAPPR, geliefert, erledigt, abgeschlossen, Entwurf, доставена,
        получена, приключена, затворена, чернова, отримано, виконано, закрито, чернетка""",
}
"""Whether a line of a purchase order will still bring parts. A draft has not been placed."""
PART_STATUSES = {
    "current": """active, current, available, ok, new, released, valid, stock, stocked, in stock, aktiv, активен,
        активний""",
    "ended": """NLA, obsolete, discontinued, no longer available, end of life, EOL, superseded, phased out, inactive,
        blocked, ausgelaufen, nicht mehr lieferbar, entfallen, спрян, спряна, знято з виробництва""",
}
PACK_SIZES = {
    12: "DZ, doz, dozen, DZN, Dtz, Dutzend, дузина, дюжина",
    100: "C, hundred",
    144: "gross, GRO",
    1000: "thousand",
}
"""The units that are so many pieces."""
OTHER_PIECES = "nos, no, qty, item, items, PCE, EA, KT, U, UN"
OTHER_PACKS = "boxes, packs, packet, carton, ctn, case, cs, pallet, pal, bundle, drum, KAR, Packung, VE, пакет, кашон"
"""More words for pieces and packs, which are units only in a list of stock, prices or orders."""
LOST = "lost, lost sale, lost sales, not supplied, no stock, out of stock, Fehlverkauf"
COUNTER = (
    "counter, counter sale, counter sales, cash, cash sale, OTC, walk-in, retail, Theke, Barverkauf, Thekenverkauf"
)
"""What stands for the machine on a sale over the counter."""
NEGATIONS = "not, no, non, partly, partially, nicht, teilweise, не, частично, частково"
YES = "1, -1, true, t, yes, y, x, wahr, ja, j, да, так, истина"
NO = "0, false, f, no, n, falsch, nein, не, ні, нет, ложь"

LINE_TYPES = {
    "part": """part, parts, spare part, spare parts, item, material, materials, product, storable product, goods,
        inventory, stock, Teil, Teile, Ersatzteil, Artikel, Ware, част, части,
        резервна част, стока, материал, деталь, запчастина, запчастини, запчасть, товар, матеріал, запас""",
    "sale": "add, sale, invoice, purchase, warranty, Rechnung, Verkauf, продажба, продаж",
    "issue": """issue, issued, goods issue, consumption, usage, withdrawal, Entnahme, Warenausgang, Verbrauch, Abgang,
        Ausgabe, изписване, разход, влагане, видача, витрата, списання, расход, списание""",
    "return": """return, returned, returns, part return, reversal, credit note, credit memo, Storno, Rückgabe, Retoure,
        Rücklieferung, Rückbuchung, Gutschrift, връщане, сторно, кредитно известие, повернення, возврат""",
    "labour": """labour, labor, labour hours, labor hours, sublet, outside labour, outside labor, STDSERVICE, Lohn,
        Arbeit, Arbeitszeit, Arbeitsposition, Fremdleistung, труд, работа, робота, роботи, работы""",
    "fee": """fee, fees, surcharge, core charge, core deposit, freight, shipping, tax, discount,
        shop supplies, G/L account, Gebühr, Gebühren, Fracht, Pauschale, Zuschlag, Sachkonto, Rabatt, такса,
        отстъпка, збір, знижка""",
    "core": "core, cores, core return, core credit, core refund, Altteil, Altteilrückgabe, Altteilpfand",
    "movement": """transfer, receipt, goods receipt, remove, removed, recycle, Umlagerung, Umbuchung,
        Wareneingang, прехвърляне, переміщення, надходження, перемещение, поступление""",
}
VAGUE_LINE_TYPES = {
    "labour": """service, services, work, time, hour, hours, resource, operation, Leistung, Dienstleistung, Ressource,
        услуга, услуги, послуга, послуги""",
    "fluid": """fluid, fluids, oil, oils, lubricant, lubricants, lube, grease, coolant, fuel, Öl, Öle, Schmierstoff,
        Schmierstoffe, Betriebsstoff, Betriebsstoffe, Flüssigkeit, масло, масла, течност, течности, ГСМ, олива,
        мастило, рідина, рідини, ПММ""",
    "fee": """misc, miscellaneous, cost, charge, charges, expense, travel, mileage, tool, Kosten, Anfahrt, Sonstiges,
        транспорт, доставка""",
    "comment": "comment, text, note, section, Kommentar, Bemerkung, коментар, примітка",
}
"""These are line types only beside parts. Else Service may be the kind of job, and Oil the system that was repaired."""
MOVEMENT_TYPES = {"issue": "201, 221, 241, 261, 281, 291, 601", "return": "202, 222, 242, 262, 282, 292, 602"}
"""SAP's goods issues and their reversals. Its other movement types, such as 101 and 311, use up nothing."""

BLANKS = (
    "",
    "-",
    "--",
    "–",
    "—",
    "n/a",
    "#n/a",
    "n.a.",
    "null",
    "(null)",
    "\\n",
    "<na>",
    "k.a.",
    "н/д",
    "няма",
    "немає",
)
"""What exports write for no value, in lower case."""
BLANK_VALUES = (*BLANKS, "na", "none", "nat", "?", "unknown", "unbekannt")
"""The same where no code is expected, since a code may be NA."""
