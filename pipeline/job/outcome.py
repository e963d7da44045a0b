"""What a job did, and its closing summary in words."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.common.text import counted
from pipeline.job.status import Status
from pipeline.job.wording import LISTED_IF_URGENT, Line, breakdown_lines, finding_lines, listed, result_lines, some

if TYPE_CHECKING:
    from pipeline.records import IngestSummary


@dataclass(frozen=True)
class Outcome:
    """The result of a run, or of one of its halves.

    Attributes:
        loaded: What became of the inbox's files and rows. None if nothing was to be loaded.
        publication_id: The publication that holds this job's figures. None if nothing was to be published.
        published: Whether that publication is new.
        out: The folder of result files, if this job wrote them.
        fetched_files: The new or changed files that dealers' sources gave.
        refitted: How many model-part pairs were fitted anew, and how many there are.
        standing: The status of the dealers and of the current publication when the job ended.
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
        """What does not count or could not be computed: in the whole database, not only from this job."""
        held = len(self.loaded.held_back) if self.loaded else len(self.standing.held_files)
        counts = (
            (self.standing.total("rows_rejected"), "row", "rejected"),
            (self.standing.total("rows_waiting"), "row", "waiting for the register"),
            (held, "file", "held back"),
            (len(self.standing.unreachable), "source", "not fetched"),
            (len({one.part_no for one in self.standing.breakdowns}), "part", "not computed"),
        )
        return [f"{counted(number, noun)} {state}" for number, noun, state in counts if number]

    def account(self) -> list[Line]:
        """Say in plain words what happened."""
        return [*self._intake(), *self._dealers(), *self._publication()]

    def has_news_since(self, last: "Outcome") -> bool:
        """Tell whether the account holds anything that the last run's did not."""
        files = self.loaded.loaded if self.loaded else ()
        return bool(files) or (self.standing.digest, self._skipped()) != (last.standing.digest, last._skipped())

    def not_taken(self) -> list[str]:
        """One example of each kind of file or row that does not count."""
        kinds = (self._skipped(), self._held_back(), self._rejected(), self._not_fetched())
        return [": ".join(lines[0]) for lines in kinds if lines]

    def _skipped(self) -> list[Line]:
        notes = self.loaded.skipped if self.loaded else ()
        return listed("Skipped", [f"{note.file}: {note.reason}" for note in notes])

    def _held_back(self) -> list[Line]:
        notes = map(asdict, self.loaded.held_back) if self.loaded else self.standing.held_files
        return listed("Held back", [f"{note['file']}: {note['reason']}" for note in notes], LISTED_IF_URGENT)

    def _rejected(self) -> list[Line]:
        if not (rejected := self.standing.total("rows_rejected")):
            return []
        return [("Rejected", f"{counted(rejected, 'row')} in all; `sparenorms show rejected_rows` says why")]

    def _not_fetched(self) -> list[Line]:
        return listed("Not fetched", [f"{dealer}: {cause}" for dealer, cause in self.standing.unreachable.items()])

    def _intake(self) -> Iterator[Line]:
        if (loaded := self.loaded) is None:
            return
        if self.fetched_files:
            yield "Fetched", f"{counted(self.fetched_files, 'file')} from dealers' sources"
        yield "Files", f"{len(loaded.loaded):,} loaded, {loaded.unchanged:,} unchanged"
        if loaded.loaded:
            yield "Rows", self._rows(loaded)
        if loaded.set_apart:
            causes = ", ".join(f"{number:,} {cause}" for cause, number in loaded.set_apart.items())
            yield "Set apart", f"{counted(sum(loaded.set_apart.values()), 'line')} with no part used: {causes}"
        yield from self._skipped()
        yield from self._held_back()
        if models := loaded.inferred_models:
            yield "Catalogue", f"inferred from the repairs, since no parts table lists {some(list(models))}"

    def _rows(self, loaded: "IngestSummary") -> str:
        """With no register every repair waits, and is used all the same."""
        now = self.standing
        unused = now.total("rows_waiting") - now.waiting_repairs
        as_demand = max(loaded.rows_waiting - unused, 0) if now.waiting_repairs and not now.has_register else 0
        counts = {
            "taken": loaded.rows_added,
            "taken as demand only": as_demand,
            "already known": loaded.rows_known,
            "corrected": loaded.rows_corrected,
            "returns netted": loaded.rows_returned,
            "waiting": loaded.rows_waiting - as_demand,
            "rejected": loaded.rows_rejected,
        }
        always = ("rejected",) if as_demand else ("taken", "rejected")
        return ", ".join(f"{number:,} {state}" for state, number in counts.items() if number or state in always)

    def _waiting(self) -> list[Line]:
        repairs, sentences = self.standing.waiting_repairs, []
        if repairs:
            verbs = ("counts", "waits for its machine") if repairs == 1 else ("count", "wait for their machines")
            sentences.append("{} {} as demand, and {} to be registered".format(counted(repairs, "repair"), *verbs))
        if others := self.standing.total("rows_waiting") - repairs:
            rows = counted(others, "other row") if repairs else f"{counted(others, 'row')} in all"
            sentences.append(f"{rows}; `sparenorms show waiting_rows` says for what")
        elif repairs:
            sentences[0] += "; `sparenorms show waiting_rows` names them"
        return listed("Waiting", sentences)

    def _dealers(self) -> Iterator[Line]:
        if self.loaded is None:
            yield from self._held_back()
        yield from finding_lines(self.standing)
        yield from self._rejected()
        yield from self._waiting()
        yield from self._not_fetched()
        yield from listed("Late", [f"{dealer}: {ending}" for dealer, ending in self.standing.late.items()])

    def _publication(self) -> Iterator[Line]:
        if self.publication_id is None:
            return
        now = self.standing
        yield "Settings", str(self.settings_file or "the defaults")
        if self.refitted and self.refitted[1]:
            anew, pairs = self.refitted
            yield "Fitted", f"{anew:,} of {counted(pairs, 'pair')} of machine model and part needed a new fit"
        if self.published:
            yield "Published", f"publication {self.publication_id}, as of {now.as_of}"
        elif now.publication_id == self.publication_id:
            yield "Published", f"nothing new; publication {self.publication_id}, as of {now.as_of}, is still current"
        else:
            yield (
                "Published",
                f"nothing new; restored publication {now.publication_id}, as of {now.as_of}, is current",
            )
        yield from breakdown_lines(now)
        yield from listed("Note", list(now.notes), LISTED_IF_URGENT)
        yield from result_lines(now)
        if self.out:
            lists = ", each dealer's order list in orders/," if any(self.out.glob("orders/*-order*.csv")) else ""
            yield "Results", f"{self.out}: report/index.html, norms.xlsx{lists} and a CSV file for each view"
