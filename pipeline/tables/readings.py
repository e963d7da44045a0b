"""Meter readings."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Field, Grouping, Headers, InputTable, Merge
from pipeline.tables.shared import MACHINE, METER, METER_UNIT, STATUS_SIGNS

_FIELDS = (
    MACHINE,
    Field(
        "read_on",
        "date",
        "The day of the reading.",
        required=True,
        past=True,
        headers=Headers(
            clear="""reading date, read date, date read, date of reading, meter date, Ablesedatum, abgelesen am,
                дата на отчитане, дата на отчет, дата на показание, отчетено на, дата показань, дата показання,
                дата зняття показань, дата зчитування""",
            loose="date, date time, timestamp, Datum, Stichtag, дата",
            system="measurement date, Messdatum, NEWREADINGDATE, дата заміру, дата показаний, time",
        ),
    ),
    replace(METER, required=True, note="It is cumulative."),
    replace(METER_UNIT, note="By default the machine's own."),
)


def _is_of_repairs(clues: Clues) -> bool:
    if clues.surely_has("read_on"):
        return False
    dates_a_failure = clues.surely_has("failed_on") and clues.places["failed_on"] != clues.places.get("read_on")
    return dates_a_failure or clues.has(
        "part_no", "position", "quantity", "reason", "fitted", "repair_hours", "wait_hours"
    )


READINGS = InputTable(
    "readings",
    "One row for each reading of a meter.",
    _FIELDS,
    key=("machine_id", "read_on"),
    merge=Merge.OBSERVE,
    stored_in="reading_rows",
    hashed=("machine_id", "read_on", "meter"),
    dated_by="read_on",
    constraints={"meter": "meter >= 0"},
    ruled_out=_is_of_repairs,
    markers=("status", "void"),
    grouping=Grouping("machine_id", "read_on", "meter"),
    telling=rf"{STATUS_SIGNS}|\bunit|type|reset|replac|rollover|estimat|einheit|одиниц|единиц",
)
