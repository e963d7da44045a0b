"""Posting alerts to the URL in ``SPARENORMS_WEBHOOK``: each once, until its trouble has passed."""

import json
import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from enum import StrEnum
from pathlib import Path

from pipeline.job.request import database_tag, state_folder

TIMEOUT_SECONDS = 10
"""How long a webhook may take to answer. The run's results are stored by then, so only its exit waits."""
FLOOD = 5
"""More new alerts of one event than this become one post, which quotes this many."""
LONGEST_TEXT = 500
"""Characters of one alert. A summed-up post then stays within the 4,000 that chat systems commonly take."""
SIGNAL_MEMORY = timedelta(days=90)
"""A signal near its threshold comes and goes from run to run. It is new again only after this long without it."""
_LOOK_ALIKES = str.maketrans("@<>", "＠‹›")
_CALL = re.compile(r"<[!@]|(?<!\w)@\S|@(here|channel|everyone|all|room)\b", re.IGNORECASE)

log = logging.getLogger(__name__)


class Event(StrEnum):
    RUN_FAILED = "run_failed"
    PART_FAILED = "part_failed"
    ORDER_NEEDS_REVIEW = "order_needs_review"
    SOURCE_FAILED = "source_failed"
    FILE_HELD_BACK = "file_held_back"
    FILE_SKIPPED = "file_skipped"
    DEALER_LATE = "dealer_late"
    FINDING = "finding"
    SIGNAL = "signal"


@dataclass(frozen=True)
class Alert:
    """``subject`` tells apart the troubles of one event and dealer, and stays the same while a trouble lasts."""

    event: Event
    dealer: str | None
    text: str
    subject: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return " ".join([self.event, self.dealer or "", *map(repr, self.subject)])


def send(db: str, alerts: Iterable[Alert], *, are_all: bool) -> None:
    """Post the alerts that have not been posted. One that cannot be is left for the next call.

    Args:
        are_all: These are all present troubles, so the others have passed.
    """
    if not (url := os.environ.get("SPARENORMS_WEBHOOK")):
        return
    memory, today = state_folder() / f"alerts-{database_tag(db)}.json", date.today()
    present: dict[str, Alert] = {}
    for alert in alerts:
        present.setdefault(alert.key, alert)
    last_seen = {key: today if key in present else day for key, day in _recall(memory, today).items()}
    sent = {key: day for key, day in last_seen.items() if key in present or not are_all or _lingers(key, today - day)}
    for post, told in _posts([alert for key, alert in present.items() if key not in sent]):
        if not _post(url, post):
            break
        sent |= {alert.key: today for alert in told}
        _store(memory, sent)
    _store(memory, sent)


def _lingers(key: str, unseen: timedelta) -> bool:
    return key.partition(" ")[0] == Event.SIGNAL and unseen <= SIGNAL_MEMORY


def _posts(alerts: list[Alert]) -> Iterable[tuple[Alert, list[Alert]]]:
    """Yield each post with the alerts that it tells of."""
    for event in Event:
        same = [alert for alert in alerts if alert.event is event]
        if len(same) <= FLOOD:
            yield from ((Alert(event, alert.dealer, _one_line(alert.text)), [alert]) for alert in same)
            continue
        heading = f"{len(same):,} new alerts of the kind {event}. `sparenorms status` says more. The first {FLOOD}:"
        text = "\n- ".join([heading, *(_one_line(alert.text) for alert in same[:FLOOD])])
        dealers = {alert.dealer for alert in same}
        yield Alert(event, dealers.pop() if len(dealers) == 1 else None, text), same


def _one_line(text: str) -> str:
    text = _without_mentions(" ".join(text.split()))
    return text if len(text) <= LONGEST_TEXT else f"{text[: LONGEST_TEXT - 1]}…"


def _without_mentions(text: str) -> str:
    """Chat systems read @name, <...> and [...](...) as a mention or a link. Signs that look alike are only text."""
    return text.translate(_LOOK_ALIKES).replace("](", "] (")


def _dealer_field(dealer: str | None) -> str | None:
    """Programs look a dealer up by this, so it is changed only if a chat that quoted it would call people."""
    return _without_mentions(dealer) if dealer and _CALL.search(dealer) else dealer


def _recall(memory: Path, today: date) -> dict[str, date]:
    """Return the keys of the alerts sent, and the day on which each was last present. The first release kept no day."""
    try:
        stored = json.loads(memory.read_text(encoding="utf-8"))
        if isinstance(stored, list):
            return dict.fromkeys(stored, today)
        return {key: date.fromisoformat(day) for key, day in dict(stored).items()}
    except (OSError, ValueError, TypeError):
        return {}


def _store(memory: Path, sent: dict[str, date]) -> None:
    draft = memory.with_suffix(".new")  # a fixed name, so that the next run takes over what a kill left
    try:
        memory.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(json.dumps(sent, default=str, sort_keys=True), encoding="utf-8")
        draft.replace(memory)
    except OSError as error:
        log.warning("Alerts will be repeated, since %s cannot be written: %s", memory, error.strerror)


def _post(url: str, alert: Alert) -> bool:
    """The URL is a secret, so no message shows it."""
    import httpx

    body = json.dumps({"event": alert.event, "dealer": _dealer_field(alert.dealer), "text": alert.text})
    try:
        headers = {"Content-Type": "application/json"}
        httpx.post(url, content=body, headers=headers, timeout=TIMEOUT_SECONDS).raise_for_status()
    except httpx.HTTPStatusError as error:
        log.warning("The webhook answered %s", error.response.status_code)
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        log.warning("The webhook in SPARENORMS_WEBHOOK cannot be reached (%s)", type(error).__name__)
    else:
        return True
    return False
