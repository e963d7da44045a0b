"""Sales over the counter."""

from dataclasses import replace

from pipeline.tables.declaration import Field, Headers, InputTable, Merge
from pipeline.tables.repairs import REPAIRS
from pipeline.tables.shared import DEALER, PART

_FIELDS = (
    PART,
    Field(
        "sold_on",
        "date",
        "The day of the sale, or the first day of the month that the row is the total of.",
        required=True,
        past=True,
        headers=Headers(
            clear="""sale date, sales date, date sold, date of sale, Verkaufsdatum, verkauft am, дата на продажба,
                дата на продажбата, дата продажу, дата продажи""",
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

SALES = InputTable(
    "sales",
    "One row for each request for a part, or for each part and month.",
    _FIELDS,
    key=("dealer", "part_no", "sold_on"),
    merge=Merge.LEDGER,
    stored_in="sale_rows",
    hashed=("part_no", "sold_on", "quantity", "dealer", "lost", "record_id", "month_total", "cancelled"),
    dated_by="sold_on",
    ruled_out=lambda clues: not clues.surely_has("sold_on"),
    may_resemble=lambda clues: clues.surely_has("sold_on"),
    markers=REPAIRS.markers,
    telling=REPAIRS.telling,
)
