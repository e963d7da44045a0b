"""The machine register."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.tables.declaration import Clues, Field, Headers, InputTable, Merge, Rows
from pipeline.tables.readings import READINGS
from pipeline.tables.shared import DEALER, MACHINE, METER_UNIT, MODEL

_FIELDS = (
    replace(MACHINE, defines=True),
    MODEL,
    Field(
        "commissioned_on",
        "date",
        "The day it entered service, with its meter at 0.",
        required=True,
        keeps_placeholder=True,  # The machine is still one of the fleet, with an unknown start.
        headers=Headers(
            clear="""commissioned, commissioning, commissioning date, commission date, date commissioned,
                date of commissioning, in service, in service date, in service since, in service from, Inbetriebnahme,
                Inbetriebnahmedatum, Inbetriebnahme am, Datum der Inbetriebnahme, in Betrieb seit,
                въведена в експлоатация, въведен в експлоатация, въвеждане в експлоатация, дата на въвеждане,
                дата на въвеждане в експлоатация, в експлоатация от, пусната в експлоатация, дата на пускане,
                дата на пускане в експлоатация, введено в експлуатацію, введена в експлуатацію, введення в експлуатацію,
                дата введення, дата введення в експлуатацію""",
            loose="""start date, delivery date, delivered on, Erstzulassung, Auslieferungsdatum, дата на доставка,
                дата поставки""",
        ),
    ),
    replace(DEALER, description="The dealer who looks after it."),
    Field(
        "retired_on",
        "date",
        "The day it left service.",
        "Not before `commissioned_on`.",
        follows="commissioned_on",
        headers=Headers(
            clear="""retired, retirement date, retired date, date retired, decommissioned, decommissioned on,
                decommissioning date, scrapped on, disposal date, Stilllegung, Stilllegungsdatum, stillgelegt,
                stillgelegt am, Außerbetriebnahme, ausgemustert, ausgemustert am, бракувана, бракувана на,
                дата на бракуване, дата на извеждане, изведена от експлоатация, дата на извеждане от експлоатация,
                списано, списана, дата списання, виведено з експлуатації, дата виведення з експлуатації""",
        ),
    ),
    replace(
        METER_UNIT,
        description="What its meter counts.",
        note="By default `h` if the model has meter values, else `days`.",
    ),
    Field(
        "observed_from",
        "date",
        "The day from which its repairs are on record, if later than commissioning.",
        follows="commissioned_on",
        headers=Headers(
            clear="""observed since, records from, records since, history from, beobachtet ab, beobachtet seit,
                erfasst ab, erfasst seit, наблюдавана от, наблюдение от, данни от, спостереження з, спостерігається з,
                облік з, дані з""",
        ),
    ),
    Field(
        "on_record_until",
        "date",
        "The last day on which its repairs are on record, such as the end of a warranty.",
        "Not before `commissioned_on`.",
        follows="commissioned_on",
        # A column called Warranty end is not this one: most logs go on after the warranty.
        headers=Headers(
            clear="""observed until, records until, history until, beobachtet bis, erfasst bis,
                наблюдавана до, данни до, спостереження до, облік до, дані до""",
        ),
    ),
)


def _ends_too_early(rows: Rows) -> Iterator[tuple[int, str]]:
    start = rows.values("commissioned_on").astype("datetime64[D]")
    for name in ("retired_on", "on_record_until"):
        end = rows.values(name).astype("datetime64[D]")
        for row in (end < start).nonzero()[0].tolist():
            yield row, f"{name} {end[row]} is before commissioned_on {start[row]}"


def _is_a_log(clues: Clues) -> bool:
    """Repairs and readings may describe their machine too."""
    return clues.surely_has("part_no", "failed_on") or (clues.repeats and not READINGS.lacking(clues.places))


MACHINES = InputTable(
    "machines",
    "One row for each machine.",
    _FIELDS,
    key=("machine_id",),
    merge=Merge.UPDATE,
    stored_in="machine_rows",
    hashed=("machine_id", "model", "dealer", "commissioned_on", "retired_on", "observed_from", "meter_unit"),
    checks=(_ends_too_early,),
    ruled_out=_is_a_log,
    telling=r"status|active|sold|scrap|dispos|\bunit$|aktiv|verkauf|статус|прода",
)
