"""The kinds of table, and the columns of each."""

from dataclasses import dataclass, replace
from typing import Literal


@dataclass(frozen=True)
class Field:
    """One of our columns.

    Attributes:
        type: ``code`` is an identifier, ``word`` is one of a few standard words.
        measure: What a number counts. It decides which units may stand beside the number or in its header.
            ``pieces`` are the few of one machine, while ``stock`` may run into thousands. What is ``used`` in a repair
            may also come in litres or hours, and is then no part.
        least, most: The range of a number.
        zero_is_blank: Whether 0 is how systems write that there is no value.
        months: Whether a month may stand for its first day.
        past: Whether a date in the future is an error.
        defines: Whether this table is where the code is registered, so that there is nothing to check it against.
    """

    name: str
    type: Literal["code", "text", "word", "date", "number"]
    required: bool = False
    measure: Literal["", "meter", "hours", "days", "money", "pieces", "used", "stock"] = ""
    least: float = 0
    most: float = 1e12
    whole: bool = False
    zero_is_blank: bool = False
    past: bool = False
    months: bool = False
    defines: bool = False


_MACHINE = Field("machine_id", "code", required=True)
_MODEL = Field("model", "code", required=True)
_PART = Field("part_no", "code", required=True)
_METER = Field("meter", "number", measure="meter")
_METER_UNIT = Field("meter_unit", "word")
_DEALER = Field("dealer", "code")
_REPAIRS = (
    _MACHINE,
    _PART,
    Field("failed_on", "date", required=True, past=True),
    _METER,
    _METER_UNIT,
    Field("position", "code"),
    Field("quantity", "number", measure="used", least=-10_000, most=10_000, whole=True),
    Field("reason", "word"),
    Field("fitted", "word"),
    Field("repair_hours", "number", measure="hours", most=100_000),
    Field("wait_hours", "number", measure="hours", most=100_000),
    Field("record_id", "code", defines=True),
)

KINDS: dict[str, tuple[Field, ...]] = {
    "machines": (
        replace(_MACHINE, defines=True),
        _MODEL,
        Field("commissioned_on", "date", required=True),
        _DEALER,
        Field("retired_on", "date"),
        _METER_UNIT,
        Field("observed_from", "date"),
    ),
    "parts": (
        replace(_PART, defines=True),
        _MODEL,
        Field("name", "text"),
        Field("qty_per_machine", "number", measure="pieces", least=1, most=10_000, whole=True),
        Field("unit_cost", "number", measure="money"),
        Field("lead_time_days", "number", measure="days", most=3650),
        Field("downtime_cost_per_hour", "number", measure="money"),
        Field("replaces", "code", defines=True),
        Field("pack_size", "number", measure="stock", most=1e6, whole=True, zero_is_blank=True),
        Field("min_order_qty", "number", measure="stock", most=1e6),
        Field("replaced_by", "code", defines=True),
    ),
    "readings": (
        _MACHINE,
        Field("read_on", "date", required=True, past=True),
        replace(_METER, required=True),
        _METER_UNIT,
    ),
    "repairs": _REPAIRS,
    "repair_details": tuple(replace(field, required=field.name == "record_id") for field in _REPAIRS),
    "experts": (
        Field("expert", "code", required=True),
        _MODEL,
        replace(_PART, defines=True),
        Field("per_100_machines_year", "number", required=True, most=1e7),
    ),
    "plans": (
        _MODEL,
        Field("planned_for", "date", required=True, months=True),
        _DEALER,
        Field("deliveries", "number", measure="stock", most=1e6, whole=True),
        Field("retirements", "number", measure="stock", most=1e6, whole=True),
    ),
    "inventory": (
        _PART,
        Field("on_hand", "number", required=True, measure="stock", least=-1e9, most=1e9),
        Field("counted_on", "date", required=True, past=True),
        _DEALER,
        Field("on_order", "number", measure="stock", most=1e9),
        Field("backordered", "number", measure="stock", most=1e9),
    ),
}

FIELDS = {field.name: field for fields in KINDS.values() for field in fields}
REPAIR_KINDS = ("repairs", "repair_details")
RETURNED = Field("returned", "number", measure="used", least=-10_000, most=10_000, whole=True)
"""What came back of a line's quantity, where a column says so. It is handed on as a row of its own."""

REJECTION_COLUMNS = ("rejected_file", "rejected_line", "rejected_reason")
"""The columns added to a dealer's own in a file of rejected rows."""
ORIGIN = (Field("rejected_file", "text"), Field("rejected_line", "number"))
"""Those of them that are read when the file comes back."""
