"""Sales over the counter."""

from dataclasses import replace

from pipeline.tables.declaration import Clues, Field, Headers, InputTable, Merge
from pipeline.tables.markers import WIDE_PLACES
from pipeline.tables.repairs import REPAIRS, RETURNED
from pipeline.tables.shared import DEALER, PART

_FIELDS = (
    PART,
    Field(
        "sold_on",
        "date",
        "The day of the sale, or the first day of the month that the row is the total of.",
        "A month such as `2024-03` makes it that month's total.",
        required=True,
        past=True,
        months=True,
        headers=Headers(
            clear="""sale date, sales date, date sold, date of sale, Verkaufsdatum, verkauft am, дата на продажба,
                дата на продажбата, дата продажу, дата продажи""",
            loose="date, date time, Datum, дата",
            system="""invoice date, Rechnungsdatum, дата на фактура, posting date, document date, transaction date,
                order date, Belegdatum, month, period""",
        ),
    ),
    replace(REPAIRS.field("quantity"), description="Pieces.", least=-1e6, most=1e6),
    replace(DEALER, description="The dealer who sold them."),
    Field(
        "lost",
        "flag",
        "Whether they were asked for and not supplied.",
        headers=Headers(clear="lost sale, is lost, not supplied, Fehlverkauf, пропусната продажба, втрачений продаж"),
    ),
    REPAIRS.field("record_id"),
    Field("month_total", "flag", "Whether the row is a whole month. Without a quantity, that month is not on record."),
    Field(
        "cancelled", "flag", "Whether the line is cancelled. An earlier file may have sent it as a sale.", derived=True
    ),
)

LOST_QTY = replace(RETURNED, name="lost_qty", most=1e6)
"""What was asked for beyond a line's quantity. It is handed on as a row of its own."""


def _is_of_sales(clues: Clues) -> bool:
    """A part, a date and a quantity alone may also be a count, or a repair log whose machine is not understood."""
    if clues.has("machine_id") or clues.surely_has("open_qty"):
        return False
    if clues.surely_has("sold_on", "sold"):
        return True
    of_a_repair = clues.surely_has("failed_on") or clues.has("meter", "repair_hours")
    of_a_purchase = clues.has("supplier") and not clues.has("customer") and not clues.called
    return not of_a_repair and not of_a_purchase and (clues.called or clues.has("customer", "invoice", "lost"))


SALES = InputTable(
    "sales",
    "One row for each request for a part, or for each part and month.",
    _FIELDS,
    key=("dealer", "part_no", "sold_on"),
    merge=Merge.LEDGER,
    stored_in="sale_rows",
    hashed=("part_no", "sold_on", "quantity", "dealer", "lost", "record_id", "month_total", "cancelled"),
    dated_by="sold_on",
    aids=(RETURNED, LOST_QTY),
    stand_ins={"quantity": ("sold",)},
    ruled_out=lambda clues: not _is_of_sales(clues),
    is_firm=lambda clues: False,
    titles=r"\bsales?\b|\bsold\b|invoice|counter sale|demand|verk[aä]uf|rechnung|продаж|фактур",
    may_resemble=lambda clues: clues.surely_has("sold_on", "sold") and not clues.has("machine_id"),
    own_headers={"dealer": WIDE_PLACES, "lost_qty": "lost qty, lost quantity, qty lost, lost sales, Fehlmenge"},
    markers=REPAIRS.markers,
    telling=REPAIRS.telling,
)
