"""How result tables are declared, and the columns that several of them share."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Boolean, CheckConstraint, Column, Date, Double, ForeignKey, Index, Integer, Table, Text

from pipeline.database.schema import column, metadata

METER = "meter units"
MONEY = "money"
MONEY_PER_HOUR = "money per hour"
NORM = "parts per 100 machines a year"
PARTS = "parts"
RATE = "failures per meter unit"


@dataclass(frozen=True)
class Term:
    """A column before it belongs to a table."""

    name: str
    kind: Any
    description: str
    unit: str = ""

    def column(self, *constraints: Any, **options: Any) -> Column[Any]:
        return column(self.name, self.kind, self.description, *constraints, unit=self.unit, **options)


def text(name: str, description: str) -> Term:
    return Term(name, Text, description)


def number(name: str, description: str, unit: str = "") -> Term:
    return Term(name, Double, description, unit)


def count(name: str, description: str, unit: str = "") -> Term:
    return Term(name, Integer, description, unit)


def flag(name: str, description: str) -> Term:
    return Term(name, Boolean, description)


def day(name: str, description: str) -> Term:
    return Term(name, Date, description)


def with_limits(term: Term) -> tuple[Term, Term, Term]:
    """Return the term and the two ends of its 90% interval."""
    return (
        term,
        replace(term, name=f"{term.name}_low", description=f"Lower end of the 90% interval of {term.name}."),
        replace(term, name=f"{term.name}_high", description=f"Upper end of the 90% interval of {term.name}."),
    )


def result_table(name: str, description: str, key: tuple[Term, ...], *terms: Term, check: str = "") -> Table:
    """Declare ``published_<name>``, which the view ``current_<name>`` shows for the current publication."""
    owner = ForeignKey("publications.publication_id", ondelete="CASCADE")
    table = Table(
        f"published_{name}",
        metadata,
        column("publication_id", Integer, "The publication that the row belongs to.", owner, primary_key=True),
        *(term.column(primary_key=True, autoincrement=False) for term in key),
        *(term.column() for term in terms),
        *([CheckConstraint(check, name="range")] if check else []),
        comment=description,
        info={"name": name},
    )
    if PART in key[1:]:
        Index(None, table.c.publication_id, table.c.part_no)
    return table


MODEL = text("model", "The machine model.")
PART = text("part_no", "The part number. Superseded numbers appear under their successor.")
DEALER = text("dealer", "The dealer.")
NAME = text("name", "The part's name in the catalogue.")
METER_UNIT = text("meter_unit", "The model's meter unit: h, km, mi, cycles or days.")
STAGE = text("stage", "first: from commissioning to the first replacement. later: between replacements.")
BASIS = text(
    "basis",
    "What the figure rests on. own: this part's failures. pooled: partly other models and parts. "
    "exposure: use without any failure. expert: experts' estimates. sales: past sales alone. "
    "Empty if the computation failed.",
)
NOTE = text("note", "What a reader should know before relying on the row, in plain words.")
MACHINES = count("machines", "Machines on the register and not retired.")
FAILURES = count("failures", "Parts that failed.")
UNIT_COST = number("unit_cost", "Price of one part in the catalogue.", MONEY)
FAILURE_RATE = number("failure_rate", "λ: observed failures on one machine, all positions together.", RATE)
FAILURE_SHARE = number("failure_share", "The part's failures over all failures of its model.")
MEAN_REPAIR_HOURS = number("mean_repair_hours", "Mean of the reported repair times of failures.", "hours")
PER_100 = number("per_100_machines_year", "The norm.", NORM)
Q = number("q", "Repair quality: mean life of a replacement over mean life of the original part.")
EXPECTED = number("expected", "Expected replacements, preventive ones included.", PARTS)
LOW = count("low", "Demand falls below this with a probability of at most 5%.", PARTS)
HIGH = count("high", "Demand exceeds this with a probability of at most 5%.", PARTS)
MONTH = day("month", "First day of the month. Months are counted from the day after the as-of date.")
