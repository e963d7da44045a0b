"""The status of the dealers and of the current publication, read from the views."""

import hashlib
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from sqlalchemy import Connection, case, func, select

from pipeline.common.faults import Breakdown
from pipeline.database.query.headline import headline, waiting_repairs
from pipeline.database.query.reader import read_view, select_view
from pipeline.database.tables.records import inbox_files
from pipeline.job.last_run import read_last_run

TOP = 10
"""Norms in each table of the closing summary, which should fit on one screen."""
Row = dict[str, Any]


@dataclass(frozen=True)
class Status:
    """What the views say now.

    Attributes:
        dealers: The rows of ``dealer_status``.
        demand: The pieces expected in the next 12 months, of ``parts`` part numbers. ``from_sales`` of them have no
            known machine.
        waiting_repairs: How many of the waiting rows count as demand meanwhile.
        stock: The spares to hold. ``unpriced_stock`` of them have no price, and are not in ``stock_value``.
        held_files, files_without_table: ``file``, ``dealer`` and ``reason``, also for files that are no dealer's.
        findings: The rows of ``findings``.
        breakdowns: The parts that the last run could not compute.
        orders: Labelled sentences on what to order, what it costs and what fill rate it buys.
        to_review: The rows of ``current_orders`` that need review, the dearest first.
        signals: The rows of ``current_signals``, the largest rise first.
        backtest: The newest backtest's rows of ``backtest_summary``, and ``savings`` those of ``backtest_savings``.
    """

    dealers: list[Row] = field(default_factory=list)
    publication_id: int | None = None
    as_of: date | None = None
    notes: tuple[str, ...] = ()
    parts: int = 0
    demand: float = 0
    stock: int = 0
    stock_value: float | None = None
    unpriced_stock: int = 0
    top_norms: list[Row] = field(default_factory=list)
    moved_norms: list[Row] = field(default_factory=list)
    backtest_id: int | None = None
    held_files: list[Row] = field(default_factory=list)
    files_without_table: list[Row] = field(default_factory=list)
    findings: list[Row] = field(default_factory=list)
    breakdowns: tuple[Breakdown, ...] = ()
    orders: list[tuple[str, str]] = field(default_factory=list)
    signals: list[Row] = field(default_factory=list)
    backtest: list[Row] = field(default_factory=list)
    savings: list[Row] = field(default_factory=list)
    to_review: list[Row] = field(default_factory=list)
    from_sales: float = 0
    waiting_repairs: int = 0

    def total(self, column: str) -> int:
        return sum(dealer[column] for dealer in self.dealers)

    @property
    def has_register(self) -> bool:
        return self.total("machines") > 0

    @property
    def late(self) -> dict[str, str]:
        """The late dealers, each with a phrase that says where their records end."""
        ends = {row["dealer"]: row["reported_through"] for row in self.dealers if row["is_late"]}
        return {dealer: f"the records end on {day}" if day else "no records have come" for dealer, day in ends.items()}

    @property
    def unreachable(self) -> dict[str, str]:
        """The dealers whose source failed at the last fetch, each with the cause."""
        return {row["dealer"]: row["source_error"] for row in self.dealers if row["source_error"]}

    @property
    def open_findings(self) -> list[Row]:
        """Doubts about input that counts."""
        return [row for row in self.findings if row["state"] == "open"]

    @property
    def holding_findings(self) -> list[Row]:
        """Why files are held back until somebody acts. A file that is still being written has none."""
        return [row for row in self.findings if row["state"] == "held back"]

    @property
    def digest(self) -> str:
        """Text that changes whenever the result files would."""
        contents = (self.publication_id, self.backtest_id, self.dealers, self.held_files, self.findings)
        return hashlib.sha256(repr(contents).encode()).hexdigest()


def _files_without_table(connection: Connection) -> list[Row]:
    query = select(*inbox_files.c["file", "dealer", "reason"]).filter_by(state="skipped").order_by("file")
    return [dict(row) for row in connection.execute(query).mappings()]


def read_status(connection: Connection) -> Status:
    """A reader's role may call this too, and then learns only what the views show."""
    last_run = read_last_run(connection)
    records = Status(
        read_view(connection, "dealer_status"),
        held_files=read_view(connection, "rejected_rows", {"state": "held back"}),
        files_without_table=_files_without_table(connection) if last_run else [],
        findings=read_view(connection, "findings"),
        breakdowns=last_run.breakdowns if last_run else (),
    )
    if records.total("rows_waiting"):
        waiting = connection.execute(waiting_repairs(connection))
        records = replace(records, waiting_repairs=sum(row.repairs for row in waiting))
    current = next((row for row in read_view(connection, "publication_history") if row["is_current"]), None)
    if current is None:
        return records

    def view(name: str) -> Any:
        return select_view(connection, name).order_by(None).subquery().c

    def top(columns: Any, wanted: Any, size: Any) -> list[Row]:
        query = select(*columns).where(wanted).order_by(size.desc(), columns.model, columns.part_no).limit(TOP)
        return [dict(row) for row in connection.execute(query).mappings()]

    demand, stock, norms, changes = map(view, ("network_demand", "stock", "norms", "norm_changes"))
    totals = select(func.count(), func.sum(demand.expected), func.sum(demand.from_sales))
    parts, expected, from_sales = connection.execute(totals).one()
    unpriced = case((stock.stock_value.is_(None), stock.stock_level))
    held = connection.execute(select(*map(func.sum, (stock.stock_level, stock.stock_value, unpriced)))).one()
    backtest_id = connection.scalar(select(func.max(view("backtest_results").backtest_id)))
    return replace(
        records,
        publication_id=current["publication_id"],
        as_of=current["as_of"],
        notes=tuple((current["notes"] or "").splitlines()),
        parts=parts,
        demand=expected or 0,
        from_sales=from_sales or 0,
        stock=held[0] or 0,
        stock_value=held[1],
        unpriced_stock=held[2] or 0,
        top_norms=top(
            norms, norms.is_recommended & norms.per_100_machines_year.is_not(None), norms.per_100_machines_year
        ),
        moved_norms=top(changes, changes.change != 0, func.abs(changes.change)),
        backtest_id=backtest_id,
        orders=headline(connection),
        to_review=sorted(
            read_view(connection, "current_orders", {"needs_review": True}), key=lambda row: -(row["order_value"] or 0)
        ),
        signals=sorted(read_view(connection, "current_signals"), key=lambda row: -(row["ratio"] or 0)),
        backtest=read_view(connection, "backtest_summary", {"backtest_id": backtest_id}) if backtest_id else [],
        savings=read_view(connection, "backtest_savings", {"backtest_id": backtest_id}) if backtest_id else [],
    )
