"""The command that runs on a schedule."""

import logging
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from sparenorms.cli.options import Config, Db
from sparenorms.cli.output import printable
from sparenorms.cli.running import DEFAULT_OUT, Dask, Inbox, Out
from sparenorms.defaults import DEFAULT_DB


def register(app: typer.Typer) -> None:
    app.command()(serve)


def serve(
    inbox: Inbox,
    cron: Annotated[str, typer.Option(metavar="SCHEDULE", help="When to run, in local time.")] = "0 2 * * *",
    db: Db = DEFAULT_DB,
    out: Out = DEFAULT_OUT,
    config: Config = None,
    dask: Dask = None,
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="Loopback port of the service's own Prefect server. 0: any free one.")
    ] = 0,
) -> None:
    """Run now, and then on a schedule until stopped.

    It uses the Prefect server in PREFECT_API_URL, or else starts and supervises one.
    """
    from flows.service import serve as service
    from pipeline.job.request import Request

    def announce(address: str, login: Path | None) -> None:
        _log_to_stderr()
        print(printable(f"Serving {inbox} on the schedule '{cron}'. Prefect is at {address}"), flush=True)
        if login:
            print(printable(f"Its login is in {login}"), flush=True)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with suppress(KeyboardInterrupt):
        service.serve(Request(inbox, config=config, out=out, dask=dask), db, cron, port, announce)


def _stop(*_: object) -> None:
    """Stop once: a second signal must not cut the cleaning up short."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


class _Printable(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        """Further lines, such as a traceback's, are indented, so that none can pass for an entry of its own."""
        return "\n    ".join(map(printable, super().format(record).split("\n")))


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Printable("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    for name in ("pipeline", "flows"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(logging.INFO)
