"""What a job did, and the status of the dealers and the current publication after it."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, case, func, select

from pipeline.common.text import counted
from pipeline.database.query.reader import read_view, select_view

if TYPE_CHECKING:
    from pipeline.records import IngestSummary


TOP = 10
Row = dict[str, Any]


@dataclass(frozen=True)
class Status:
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

    def total(self, column: str) -> int:
        return sum(dealer[column] for dealer in self.dealers)

    @property
    def late(self) -> dict[str, str]:
        ends = {row["dealer"]: row["reported_through"] for row in self.dealers if row["is_late"]}
        return {dealer: f"the records end on {day}" if day else "no records have come" for dealer, day in ends.items()}

    @property
    def unreachable(self) -> dict[str, str]:
        return {row["dealer"]: row["source_error"] for row in self.dealers if row["source_error"]}

    @property
    def digest(self) -> str:
        """Text that changes whenever the result files would."""
        return hashlib.sha256(repr((self.publication_id, self.backtest_id, self.dealers)).encode()).hexdigest()


def read_status(connection: Connection) -> Status:
    dealers = read_view(connection, "dealer_status")
    current = next((row for row in read_view(connection, "publication_history") if row["is_current"]), None)
    if current is None:
        return Status(dealers)

    def view(name: str) -> Any:
        return select_view(connection, name).order_by(None).subquery().c

    def top(columns: Any, wanted: Any, size: Any) -> list[Row]:
        query = select(*columns).where(wanted).order_by(size.desc(), columns.model, columns.part_no).limit(TOP)
        return [dict(row) for row in connection.execute(query).mappings()]

    demand, stock, norms, changes = map(view, ("network_demand", "stock", "norms", "norm_changes"))
    parts, expected = connection.execute(select(func.count(), func.sum(demand.expected))).one()
    unpriced = case((stock.stock_value.is_(None), stock.stock_level))
    held = connection.execute(select(*map(func.sum, (stock.stock_level, stock.stock_value, unpriced)))).one()
    return Status(
        dealers,
        publication_id=current["publication_id"],
        as_of=current["as_of"],
        notes=tuple((current["notes"] or "").splitlines()),
        parts=parts,
        demand=expected or 0,
        stock=held[0] or 0,
        stock_value=held[1],
        unpriced_stock=held[2] or 0,
        top_norms=top(
            norms, norms.is_recommended & norms.per_100_machines_year.is_not(None), norms.per_100_machines_year
        ),
        moved_norms=top(changes, changes.change != 0, func.abs(changes.change)),
        backtest_id=connection.scalar(select(func.max(view("backtest_results").backtest_id))),
    )


Line = tuple[str, str]
"""A label and a sentence. The label is empty where the sentence continues a list."""

LISTED = 5


@dataclass(frozen=True)
class Outcome:
    """The result of a run, or of one of its halves.

    Attributes:
        loaded: What became of the inbox's files and rows. None if nothing was to be loaded.
        publication_id: The publication that holds this job's figures. None if nothing was to be published.
        published: Whether that publication is new.
        out: The folder of result files, if this job wrote them.
    """

    loaded: "IngestSummary | None" = None
    publication_id: int | None = None
    published: bool = False
    out: Path | None = None
    fetched_files: int = 0
    refitted: tuple[int, int] | None = None
    settings_file: Path | None = None
    standing: Status = field(default_factory=Status, repr=False)

    @property
    def faults(self) -> list[str]:
        """What was sent, or should have been, and does not count: in the whole database, not only from this job."""
        held = len(self.loaded.held_back) if self.loaded else self.standing.total("files_held_back")
        counts = (
            (self.standing.total("rows_rejected"), "row", "rejected"),
            (self.standing.total("rows_waiting"), "row", "waiting for the register"),
            (held, "file", "held back"),
            (len(self.standing.unreachable), "source", "not fetched"),
        )
        return [f"{counted(number, noun)} {state}" for number, noun, state in counts if number]

    def account(self) -> list[Line]:
        """Say in plain words what happened."""
        return [*self._intake(), *self._dealers(), *self._publication()]

    def not_taken(self) -> list[str]:
        """The first sentence of the account for each kind of file or row that does not count."""
        kinds = ("Skipped", "Held back", "Rejected", "Not fetched")
        return [f"{label}: {sentence}" for label, sentence in self.account() if label in kinds]

    def _intake(self) -> Iterator[Line]:
        if (loaded := self.loaded) is None:
            return
        if self.fetched_files:
            yield "Fetched", f"{counted(self.fetched_files, 'file')} from dealers' sources"
        yield "Files", f"{len(loaded.loaded):,} loaded, {loaded.unchanged:,} unchanged"
        if loaded.loaded:
            others = {"already known": loaded.rows_known, "corrected": loaded.rows_corrected}
            others |= {"waiting": loaded.rows_waiting}
            middle = "".join(f"{number:,} {state}, " for state, number in others.items() if number)
            yield "Rows", f"{loaded.rows_added:,} taken, {middle}{loaded.rows_rejected:,} rejected"
        yield from _listed("Skipped", [f"{note.file}: {note.reason}" for note in loaded.skipped])
        yield from _listed("Held back", [f"{note.file}: {note.reason}" for note in loaded.held_back], 4 * LISTED)
        if models := loaded.inferred_models:
            yield "Catalogue", f"inferred from the repairs, since no parts table lists {_some(list(models))}"

    def _dealers(self) -> Iterator[Line]:
        if rejected := self.standing.total("rows_rejected"):
            yield "Rejected", f"{counted(rejected, 'row')} in all; `sparenorms show rejected_rows` says why"
        if waiting := self.standing.total("rows_waiting"):
            yield "Waiting", f"{counted(waiting, 'row')} in all; `sparenorms show waiting_rows` says for what"
        yield from _listed("Not fetched", [f"{dealer}: {cause}" for dealer, cause in self.standing.unreachable.items()])
        yield from _listed("Late", [f"{dealer}: {ending}" for dealer, ending in self.standing.late.items()])

    def _publication(self) -> Iterator[Line]:
        if self.publication_id is None:
            return
        now = self.standing
        yield "Settings", str(self.settings_file or "the defaults")
        if self.refitted:
            yield "Fitted", f"{self.refitted[0]:,} of {counted(self.refitted[1], 'pair')} of machine model and part"
        if self.published:
            yield "Published", f"publication {self.publication_id}, as of {now.as_of}"
        elif now.publication_id == self.publication_id:
            yield "Published", f"nothing new; publication {self.publication_id}, as of {now.as_of}, stands"
        else:
            yield "Published", f"nothing new; the restored publication {now.publication_id}, as of {now.as_of}, stays"
        yield from _listed("Note", list(now.notes), 4 * LISTED)
        yield (
            "Demand",
            f"{now.demand:,.0f} replacements expected in the next 12 months, of {counted(now.parts, 'part')}",
        )
        value = "" if now.stock_value is None else f", worth {now.stock_value:,.0f}"
        unpriced = f" without the {now.unpriced_stock:,} that have no price" if value and now.unpriced_stock else ""
        yield "Stock", f"{counted(now.stock, 'spare')} to hold in the coming months{value}{unpriced}"
        if self.out:
            yield "Results", f"{self.out}: report/index.html, norms.xlsx and a CSV file for each view"


def _some(names: list[str]) -> str:
    return ", ".join(names[:LISTED]) + (f" and {len(names) - LISTED:,} more" if len(names) > LISTED else "")


def _listed(label: str, sentences: list[str], most: int = LISTED) -> Iterator[Line]:
    more = [f"and {len(sentences) - most:,} more"] if len(sentences) > most else []
    for position, sentence in enumerate(sentences[:most] + more):
        yield ("" if position else label), sentence
