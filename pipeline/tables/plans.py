"""Planned deliveries and retirements of machines."""

from collections.abc import Iterator
from dataclasses import replace

from pipeline.tables.declaration import Field, Headers, InputTable, Merge, Rows
from pipeline.tables.shared import DEALER, MODEL, STATUS_SIGNS

_FIELDS = (
    MODEL,
    Field(
        "planned_for",
        "date",
        "The day.",
        "A month such as `2027-03` is its first day.",
        required=True,
        months=True,
        headers=Headers(
            clear="""planned date, planned on, plan date, planned month, plan month, geplant für, geplant am, Plandatum,
                Planmonat, планирано за, планирана дата, планова дата, заплановано на, запланована дата""",
            loose="date, month, period, Datum, Monat, Termin, дата, месец, период, місяць, період",
        ),
    ),
    replace(DEALER, description="Whose machines they are."),
    Field(
        "deliveries",
        "number",
        "Machines that enter service.",
        measure="stock",
        most=1e6,
        whole=True,
        headers=Headers(
            clear="""planned deliveries, new machines, machines delivered, Auslieferungen, Lieferungen, Neumaschinen,
                Zugänge, доставки, планирани доставки, нови машини, поставки, планові поставки, нові машини""",
            loose="sales, planned sales, additions, Verkäufe, Absatz, продажби, продажі, надходження",
        ),
    ),
    Field(
        "retirements",
        "number",
        "Machines that leave it.",
        measure="stock",
        most=1e6,
        whole=True,
        headers=Headers(
            clear="""planned retirements, machines retired, disposals, Stilllegungen, Ausmusterungen, Abgänge,
                бракувания, извеждания, за бракуване, списання, планові списання, вибуття""",
        ),
    ),
)


def _plans_nothing(rows: Rows) -> Iterator[tuple[int, str]]:
    for row in (rows.blank("deliveries") & rows.blank("retirements")).nonzero()[0].tolist():
        yield row, "deliveries and retirements are both missing; write 0 for none"


PLANS = InputTable(
    "plans",
    "One row for each day on which machines of a model are to join or leave the fleet.",
    _FIELDS,
    key=("model", "dealer", "planned_for"),
    merge=Merge.REPLACE,
    stored_in="plan_rows",
    hashed=("model", "planned_for", "dealer", "deliveries", "retirements"),
    one_of=("deliveries", "retirements"),
    checks=(_plans_nothing,),
    ruled_out=lambda clues: clues.has("machine_id", "part_no"),
    titles="forecast|budget|plan\\b|prognos|прогноз",
    may_resemble=lambda clues: clues.surely_has("planned_for", "deliveries") and not clues.has("machine_id"),
    markers=("status", "void"),
    telling=STATUS_SIGNS,
)
