"""The repair log, and the half of one that is sent apart."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Field, Grouping, Headers, InputTable, Merge
from pipeline.tables.shared import MACHINE, METER, METER_UNIT, PART, STATUS_SIGNS

_FIELDS = (
    MACHINE,
    PART,
    Field(
        "failed_on",
        "date",
        "The day of the failure or change.",
        required=True,
        past=True,
        headers=Headers(
            clear="""failure date, failed, failed date, fail date, date failed, date of failure, breakdown date,
                fault date, Ausfalldatum, Ausfall am, ausgefallen am, Schadensdatum, Schadendatum, Störungsdatum,
                дата на отказ, дата на отказа, дата на повреда, дата на повредата, дата відмови, дата поломки,
                дата несправності""",
            loose="date, date time, event date, Datum, дата",
            faint="""repair date, date of repair, date repaired, repaired on, replaced on, replacement date,
                service date, Reparaturdatum, repariert am, Austauschdatum, дата на ремонт, дата на ремонта,
                дата на смяна, дата ремонту, дата заміни""",
            system="""malfunction start, malfunct start, Störungsbeginn, FAILDATE, reported date, REPORTDATE,
                actual date, issue date, date issued, issued on, usage date, physical date, posting date, pstng date,
                Buchungsdatum, Buch dat, BUDAT, transaction date, TRANSDATE, document date, doc date, Belegdatum,
                work order date, order date, job date, Auftragsdatum, completed date, completion date, date completed,
                completed at, invoice date, Rechnungsdatum, дата документа, дата на документа, дата замовлення,
                дата списания, дата отказа""",
        ),
    ),
    METER,
    METER_UNIT,
    Field(
        "position",
        "code",
        "Where on the machine the part sits.",
        "Such as `front left`.",
        headers=Headers(
            clear="fitting position, part position, Einbauort, Einbauposition, позиция, място на монтаж, позиція",
            loose="місце встановлення",
        ),
    ),
    Field(
        "quantity",
        "number",
        "Parts used.",
        "By default 1. Negative for a [return](input.md#returns).",
        measure="used",
        least=-10_000,
        most=10_000,
        whole=True,
        headers=Headers(
            clear="qty, quantity used, qty used, Menge, Stückzahl, количество, кол-во, кількість, к-сть",
            loose="pieces, pcs, Anzahl, Stück, брой, бр, шт",
            system="""qty issued, issued qty, quantity issued, issued quantity, used qty, part qty, part quantity,
                product quantity, quantity done, qty in unit of entry, quantity in unit of entry, quantity in UnE,
                Menge in ErfassME, qty/hours, qty/hrs, ERFMG, Verbrauchsmenge, Entnahmemenge""",
        ),
    ),
    Field(
        "reason",
        "word",
        "Why the part was replaced.",
        "By default `failure`.",
        choices=("failure", "preventive"),
        headers=Headers(
            clear="""replacement reason, reason for replacement, Austauschgrund, Wechselgrund, причина за смяна,
                причина за смяната, причина заміни""",
            loose="repair type, maintenance type, Grund, Anlass, причина, вид ремонт, вид ремонту, тип ремонту",
        ),
    ),
    Field(
        "fitted",
        "word",
        "What went in.",
        choices=("new", "repaired"),
        headers=Headers(
            clear="""part fitted, fitted part, new or repaired, part condition, eingebaut, verbaut, Teilezustand,
                монтирана, монтирана част, поставена, вложена част, встановлено, встановлена деталь, стан деталі""",
            loose="condition, Zustand, състояние, стан",
        ),
    ),
    Field(
        "repair_hours",
        "number",
        "The time the repair took.",
        unit="h",
        measure="hours",
        most=100_000,
        headers=Headers(
            clear="""repair time, repair duration, Reparaturstunden, Reparaturzeit, Reparaturdauer, часове ремонт,
                часове за ремонт, време за ремонт, продължителност на ремонта, години ремонту, час ремонту,
                тривалість ремонту""",
            loose="labour hours, labor hours, Arbeitszeit, Arbeitsstunden",
        ),
    ),
    Field(
        "wait_hours",
        "number",
        "The time spent waiting for the part.",
        unit="h",
        measure="hours",
        most=100_000,
        headers=Headers(
            clear="""waiting hours, wait time, waiting time, Wartezeit, Wartestunden, часове чакане, часове изчакване,
                време за чакане, време за изчакване, години очікування, час очікування""",
        ),
    ),
    Field(
        "record_id",
        "code",
        "The dealer's own number for the record.",
        defines=True,
        placeholders=("nan",),  # Taken for a code, it would make all its rows one record.
        # Work orders and bare row numbers are no record_id: they repeat, and each repeat would overwrite a record.
        headers=Headers(
            clear="""record no, Datensatz-ID, Datensatz-Nr, Satz-Nr, № на запис, № на записа, запис №, ид на запис,
                № запису, ід запису, id запису, ідентифікатор запису""",
        ),
    ),
)

RETURNED = Field("returned", "number", measure="used", least=-10_000, most=10_000, whole=True)
"""What came back of a line's quantity, where a column says so. It is handed on as a row of its own."""

REPAIRS = InputTable(
    "repairs",
    "One row for each replacement.",
    _FIELDS,
    key=("machine_id", "part_no", "failed_on"),
    merge=Merge.LEDGER,
    stored_in="repair_rows",
    hashed=(
        *("machine_id", "part_no", "failed_on", "meter", "position", "quantity", "reason", "fitted", "repair_hours"),
        *("wait_hours", "record_id"),
    ),
    aids=(RETURNED,),
    dated_by="failed_on",
    constraints={
        "whole": "record_id IS NOT NULL OR (machine IS NOT NULL AND part IS NOT NULL AND failed_on IS NOT NULL)",
        "amounts": "meter >= 0 AND quantity > 0 AND repair_hours >= 0 AND wait_hours >= 0",
    },
    markers=("status", "void", "line_type", "order_no"),
    grouping=Grouping("machine_id", "failed_on", "part_no"),
    telling=rf"{STATUS_SIGNS}|return|revers|credit|debit|^s h$|shkzg|\bsign\b|line type|qty|quantit|\buom\b|\bunit$|"
    r"\bparts?\b|retour|rückg|menge|soll haben|teile?n|кільк|колич|поверн|връщ|върн|возврат",
)


def _adds_nothing_to_a_repair(clues: Clues) -> bool:
    of_a_repair = [name for name in REPAIRS.names if name != "meter_unit" and clues.has(name)]
    return len(of_a_repair) < 2 or clues.surely_has("read_on", "commissioned_on")


REPAIR_DETAILS = replace(
    REPAIRS,
    name="repair_details",
    description="Some columns of a repair, to be joined to the others by `record_id`.",
    fields=tuple(replace(field, required=field.name == "record_id") for field in _FIELDS),
    half_of="repairs",
    ruled_out=_adds_nothing_to_a_repair,
    may_resemble=lambda clues: False,
    grouping=None,
)
