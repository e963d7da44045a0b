"""Noticing during a run that the Prefect server is gone. Prefect's client would go on trying for many minutes."""

import ssl
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx

from flows.runtime.environment import LOOPBACK
from flows.runtime.server import Server, UsersServer

POLL_SECONDS = 1
PROBE_SECONDS = 10
"""The time between two questions to the server, and the wait for each answer."""
SILENT_SECONDS = 90
"""A server that says nothing for this long is lost. One that merely shares busy cores with the fits answers sooner."""


@contextmanager
def watching(server: Server | UsersServer, on_loss: Callable[[], None]) -> Iterator[threading.Event]:
    """Call ``on_loss`` if the server dies or falls silent during the block. The event says whether it has."""
    lost, over = threading.Event(), threading.Event()

    def watch() -> None:
        heard = asked = time.monotonic()
        while not over.wait(POLL_SECONDS):
            if server.alive and time.monotonic() - asked > PROBE_SECONDS:
                asked = time.monotonic()
                heard = asked if _answers(server) else heard
            if not over.is_set() and (not server.alive or asked - heard > SILENT_SECONDS):
                lost.set()
                on_loss()
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield lost
    finally:
        over.set()


def _answers(server: Server | UsersServer) -> bool:
    """The question carries no login, so a refusal is an answer too. So is a certificate that only Prefect trusts."""
    try:
        answer = httpx.get(f"{server.api_url.rstrip('/')}/health", timeout=PROBE_SECONDS, trust_env=_by_proxy(server))
    except httpx.HTTPError as error:
        return _is_about_tls(error)
    return not answer.is_server_error


def _by_proxy(server: Server | UsersServer) -> bool:
    return urlsplit(server.api_url).hostname != LOOPBACK


def _is_about_tls(error: BaseException | None) -> bool:
    return error is not None and (
        isinstance(error, ssl.SSLError) or _is_about_tls(error.__cause__ or error.__context__)
    )
