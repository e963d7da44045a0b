"""Telling a webhook about a failed run, or a dealer who is late or out of reach: once, until the trouble has passed."""

import json
import logging
import os
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from pipeline.common.errors import SparenormsError
from pipeline.job.outcome import Outcome
from pipeline.job.request import database_tag, state_folder

TIMEOUT_SECONDS = 10
"""How long a webhook may take to answer. The run's results are stored by then, so only its exit waits."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Alert:
    event: str
    dealer: str | None
    text: str

    @property
    def key(self) -> str:
        return f"{self.event} {self.dealer or ''}"


def alerting(db: str, work: Callable[[], Outcome]) -> Outcome:
    """Do the work, and post what is newly wrong to the URL in ``SPARENORMS_WEBHOOK``, if there is one."""
    url = os.environ.get("SPARENORMS_WEBHOOK")
    if not url:
        return work()
    memory = state_folder() / f"alerts-{database_tag(db)}.json"
    try:
        outcome = work()
    except Exception as error:
        cause = str(error) if isinstance(error, SparenormsError) else f"an unexpected {type(error).__name__}"
        # A failed run says nothing of the dealers, so their alerts stand.
        _send(url, [Alert("run_failed", None, f"The sparenorms run failed: {cause}")], _recall(memory), memory)
        raise
    alerts = list(_troubles(outcome))
    _send(url, alerts, _recall(memory) & {alert.key for alert in alerts}, memory)
    return outcome


def _recall(memory: Path) -> set[str]:
    try:
        return set(json.loads(memory.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return set()


def _send(url: str, alerts: list[Alert], sent: set[str], memory: Path) -> None:
    for alert in alerts:
        if alert.key not in sent and not _post(url, alert):
            break  # the next run tries again
        sent.add(alert.key)
    try:
        memory.parent.mkdir(parents=True, exist_ok=True)
        memory.write_text(json.dumps(sorted(sent)), encoding="utf-8")
    except OSError as error:
        log.warning("Alerts will be repeated, since %s cannot be written: %s", memory, error.strerror)


def _troubles(outcome: Outcome) -> Iterator[Alert]:
    for dealer, ending in outcome.standing.late.items():
        yield Alert("dealer_late", dealer, f"Dealer {dealer} is late: {ending}.")
    for dealer, error in outcome.standing.unreachable.items():
        yield Alert("source_failed", dealer, f"The files of dealer {dealer} could not be fetched: {error}")


def _post(url: str, alert: Alert) -> bool:
    """The URL is a secret, so no message shows it. Chat systems read <...> as a link or a mention."""
    import httpx

    body = asdict(alert) | {"text": alert.text.replace("<", "‹").replace(">", "›")}
    try:
        httpx.post(url, json=body, timeout=TIMEOUT_SECONDS).raise_for_status()
    except httpx.HTTPStatusError as error:
        log.warning("The webhook answered %s", error.response.status_code)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        log.warning("The webhook in SPARENORMS_WEBHOOK cannot be reached (%s)", type(error).__name__)
    else:
        return True
    return False
