"""What a job is asked to do, and where the program keeps its own files."""

import hashlib
import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from sqlalchemy import URL

from pipeline.common.errors import SparenormsError
from pipeline.database.address import describe, parse_url
from pipeline.settings import load_settings

NOT_INPUT = ".sparenorms-ignore"
"""The file that marks a folder of results, which is then not read as part of an inbox."""


@dataclass(frozen=True)
class Request:
    """Plain values that are safe to show. The database URL may hold a password, so it travels apart.

    Attributes:
        inbox: None loads nothing.
        exported: The ``Status.digest`` of the results that are already in ``out``. They are not written again.
    """

    inbox: Path | None = None
    publish: bool = True
    config: Path | None = None
    as_of: date | None = None
    out: Path | None = None
    dask: str | None = None
    exported: str | None = None

    def check(self) -> None:
        """Refuse a request that cannot succeed, before a database is made or a server started."""
        settings = load_settings(self.config, self.inbox)
        has_sources = any(dealer.source for dealer in settings.dealers.values())
        if self.inbox and not os.path.lexists(self.inbox) and not has_sources:
            raise SparenormsError(f"There is no inbox at {self.inbox}")
        if self.out and os.path.isfile(self.out):  # noqa: PTH113, since Path.is_file raises where it may not look
            raise SparenormsError(f"{self.out} is a file, but the results need a folder")
        if self.inbox and self.out and _holds_input(self.out.resolve(), self.inbox.resolve()):
            raise SparenormsError(
                "The results need a folder of their own: --out must not be the inbox, or a dealer's folder"
            )


def _holds_input(out: Path, inbox: Path) -> bool:
    names = {path.name for path in out.glob("*")} if out.is_relative_to(inbox) else set()
    return out == inbox or (NOT_INPUT not in names and any(not name.startswith(".") for name in names))


def state_folder() -> Path:
    """Where Prefect's history and the alerts already sent are kept. No figure depends on it."""
    return Path(os.environ.get("SPARENORMS_HOME") or ".sparenorms").absolute()


def database_tag(db: str | URL) -> str:
    """A short name for a database, for files and deployments. A URL that cannot be read has one too, for its alert."""
    try:
        return hashlib.sha256(describe(parse_url(db)).encode()).hexdigest()[:8]
    except SparenormsError:
        return "unknown"
