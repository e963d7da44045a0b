"""What the workbook's sheets hold, and how each column is headed and rounded."""

from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import Column, Date, Float, Integer, String

from pipeline.database.tables import columns as g
from pipeline.database.views.registry import VIEWS


@dataclass(frozen=True)
class Sheet:
    """Rows of one view. ``only`` names its columns; by default it has them all."""

    title: str
    view: str
    description: str = ""
    only: str = ""
    filters: dict[str, Any] = field(default_factory=dict)

    @property
    def columns(self) -> list[Column[Any]]:
        known = {column.name: column for column in VIEWS[self.view].columns}
        return [known[name] for name in self.only.split() or known]

    @property
    def frozen_columns(self) -> int:
        """The number of leading columns that say what a row is about."""
        key = VIEWS[self.view].order_by
        return next(index for index, column in enumerate(self.columns) if column.name not in key)


SHEETS = (
    Sheet(
        "Norms",
        "current_norms",
        "The norm to plan with, for each machine model and part.",
        "model part_no name per_100_machines_year low high method basis note",
        {"is_recommended": True},
    ),
    Sheet("Stock by dealer", "current_stock"),
    Sheet("Demand", "current_network_demand"),
    Sheet("Demand by dealer", "current_demand"),
    Sheet("Changes", "norm_changes"),
    Sheet("All methods", "current_norms", only="model part_no method per_100_machines_year is_recommended"),
    Sheet("Parameters", "current_parameters"),
    Sheet("Allocation", "current_allocation"),
    Sheet("Machine models", "current_systems"),
)

_SHARES = ("share", "service_level", "fill_rate", "probability", "own_weight")
_TEXT_WIDTHS = {"name": 30, "note": 70, "dealer": 22, "model": 16, "part_no": 18, "method": 15}


def heading(column: Column[Any]) -> str:
    """The column's name in the views, with its unit on a second line."""
    return f"{column.name}\n({column.info['unit']})" if column.info["unit"] else column.name


def width(column: Column[Any]) -> int:
    return max(_TEXT_WIDTHS.get(column.name, 12), len(column.name) + 4)


def number_formats(column: Column[Any]) -> tuple[str, str]:
    """Return how Excel shows the column's values, and its values close to 0. The cells keep every digit."""
    if isinstance(column.type, Float):
        unit = column.info["unit"]
        if unit == g.RATE:
            return "0.00E+00", "0.00E+00"
        if column.name.endswith("availability"):
            return "0.00%", "0.00%"
        if column.name.endswith(_SHARES):
            return "0.0%", "0.000%"
        if unit.startswith(g.METER):
            return "[<100]0.0;#,##0", "General"
        return "#,##0.0" if unit in (g.PARTS, "days", "hours", "years", "percent") else "#,##0.00", "0.0000"
    kinds = ((String, "@"), (Integer, "#,##0"), (Date, "yyyy-mm-dd"))
    shown = next((shown for kind, shown in kinds if isinstance(column.type, kind)), "General")
    return shown, shown
