"""Fetching dealers' files from folders and fsspec URLs into the inbox."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path

from pipeline.common.progress import Progress, silent
from pipeline.settings import Settings
from pipeline.settings.intake import DealerSettings
from pipeline.sources.mirror import Mirror, local_name
from pipeline.sources.source import Source

MIRROR_FOLDER = "fetched"


@dataclass(frozen=True)
class Fetched:
    """What one dealer's source gave."""

    dealer: str
    files: int
    """Files that were new or changed."""
    error: str | None
    """Why some or all files could not be fetched."""


def fetch(inbox: Path, settings: Settings, progress: Progress = silent) -> list[Fetched]:
    """Mirror all sources, side by side, into ``inbox/<dealer>/fetched``. One that fails does not stop the others."""
    timeout = settings.service.timeout_seconds
    fetches = [_Fetch(name, dealer, inbox, timeout) for name, dealer in settings.dealers.items() if dealer.source]
    for one in fetches:
        one.start()
    results = []
    for done, one in enumerate(fetches, 1):
        results.append(one.result())
        progress("Fetching", done, len(fetches))
    return results


class _Fetch(threading.Thread):
    """A thread that is given up when it falls silent, since not every file system has a timeout of its own."""

    def __init__(self, name: str, dealer: DealerSettings, inbox: Path, timeout: float) -> None:
        super().__init__(name=name, daemon=True)
        self._source = Source(dealer.source or "", dealer.source_options, timeout)
        self._mirror = Mirror(inbox / local_name(name) / MIRROR_FOLDER, self._beat)
        self._timeout = timeout
        self._heard = time.monotonic()
        self._given_up = False
        self._problems: list[str] = []

    def _beat(self) -> None:
        if self._given_up:
            raise TimeoutError
        self._heard = time.monotonic()

    def run(self) -> None:
        try:
            with self._source.opened(self._mirror.folder, self._beat) as remote:
                self._problems = self._mirror.update(remote)
        except Exception as error:  # each file system has errors of its own
            self._problems = [self._source.explain(error)]

    def result(self) -> Fetched:
        while self.is_alive() and (left := self._heard + self._timeout - time.monotonic()) > 0:
            self.join(left)
        self._given_up = self.is_alive()
        problems = [f"no answer for {self._timeout:g} s"] if self._given_up else self._problems
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        error = f"{self._source.url}: {self._source.without_secrets(problems[0])}{more}" if problems else None
        return Fetched(self.name, self._mirror.copied, error)
