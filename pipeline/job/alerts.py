"""The troubles that need a person, in the words that the webhook is told."""

from collections.abc import Callable, Iterator

from pipeline.job.last_run import cause_of
from pipeline.job.outcome import Outcome
from pipeline.job.status import Status
from pipeline.job.webhook import Alert, Event, send
from pipeline.job.wording import finding_text, review_text, signal_text


def alerting(db: str, work: Callable[[], Outcome]) -> Outcome:
    """Do the work, and post what is newly wrong to the URL in ``SPARENORMS_WEBHOOK``, if there is one."""
    try:
        outcome = work()
    except Exception as error:
        alert_failure(db, error)
        raise
    alert_troubles(db, outcome)
    return outcome


def alert_troubles(db: str, outcome: Outcome) -> None:
    send(db, _troubles(outcome.standing), are_all=True)


def alert_failure(db: str, error: Exception) -> None:
    """A failed run says nothing of the other troubles, so they are not taken to have passed."""
    send(db, [Alert(Event.RUN_FAILED, None, f"The sparenorms run failed: {cause_of(error)}")], are_all=False)


def _troubles(now: Status) -> Iterator[Alert]:
    for one in now.breakdowns:
        text = f"Could not compute {one}. The log has the traceback, and the next run tries again."
        yield Alert(Event.PART_FAILED, None, text, (one.part_no,))
    for row in now.to_review:
        text = f"Check before ordering. {review_text(row)}"
        yield Alert(Event.ORDER_NEEDS_REVIEW, row["dealer"], text, (row["part_no"],))
    for dealer, error in now.unreachable.items():
        yield Alert(Event.SOURCE_FAILED, dealer, f"The files of dealer {dealer} could not be fetched: {error}")
    for row in now.holding_findings:
        text = f"{row['file']} is held back: {row['finding'].rstrip('.')}. {row['advice']}"
        yield Alert(Event.FILE_HELD_BACK, row["dealer"], text, (row["file"],))
    for row in now.open_findings:
        yield Alert(
            Event.FINDING, row["dealer"], finding_text(row), (row["kind"], row["file"] or "", row["subject"] or "")
        )
    for row in now.files_without_table:
        yield Alert(Event.FILE_SKIPPED, row["dealer"], f"{row['file']} gave no rows: {row['reason']}", (row["file"],))
    for dealer, ending in now.late.items():
        yield Alert(Event.DEALER_LATE, dealer, f"Dealer {dealer} is late: {ending}.")
    for row in now.signals:
        # Its dates and its model are estimates, which shift from run to run. So they do not make a signal a new one.
        subject = (row["part_no"], row["kind"], "up" if row["ratio"] > 1 else "down")
        yield Alert(Event.SIGNAL, None, f"Part {signal_text(row)}", subject)
