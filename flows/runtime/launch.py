"""Doing a job through Prefect, in a process of its own.

Prefect reads its settings on import, and takes over logging and signals. Apart, it changes nothing in the caller,
its noise goes nowhere, and a service gets its memory back after each run. This module imports no Prefect.
"""

import logging
import pickle
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from typing import IO, TYPE_CHECKING
from uuid import UUID

from flows.runtime.environment import STARTING, child_command, prefect_environment
from flows.runtime.server import (
    Server,
    UsersServer,
    child,
    last_line,
    new_login,
    prefect_home,
    server_for_one_run,
    shown,
    users_server,
)
from flows.runtime.watchdog import watching
from pipeline.common.errors import TransientError
from pipeline.common.faults import plain_machine_errors
from pipeline.common.progress import Progress, silent
from pipeline.job.request import Request
from pipeline.settings import load_settings

if TYPE_CHECKING:
    from pipeline.job.outcome import Outcome

log = logging.getLogger(__name__)


class _CutShort(TransientError):
    """The run's process or the server died, so no retry inside the run could help."""


class _ServerLost(_CutShort):
    pass


def run_through_prefect(
    request: Request,
    db: str,
    progress: Progress = silent,
    server: Server | UsersServer | None = None,
    flow_run_id: UUID | None = None,
) -> "Outcome":
    """Run the flow that the request asks for, as a new flow run or as one that the server has scheduled.

    A run that is cut short is begun again as a new flow run, which closes the old one.
    """
    environment = prefect_environment(prefect_home()) | {"SPARENORMS_DB": db}
    given = server or users_server()
    if given is None:
        environment["PREFECT_API_AUTH_STRING"] = new_login()
    # A server takes longer to start than the run's process, which can load the models meanwhile.
    meanwhile = ["pipeline.job.publish"] if given is None and request.publish else []
    command = child_command("flows.runtime.flow_process", *meanwhile)
    waits = None
    with plain_machine_errors(), ExitStack() as stack:

        @cache
        def started() -> Server | UsersServer:
            return given or stack.enter_context(server_for_one_run(environment["PREFECT_API_AUTH_STRING"]))

        while True:
            try:
                return _attempt(request, command, environment, progress, started, flow_run_id)
            except _CutShort as error:
                if waits is None:
                    waits = list(load_settings(request.config, request.inbox).service.retry_seconds)
                if not waits:
                    raise
                log.warning("%s. Starting it again", error)
                time.sleep(waits.pop(0))
                if isinstance(error, _ServerLost):
                    started().start()
                flow_run_id = None


def _attempt(
    request: Request,
    command: list[str],
    environment: dict[str, str],
    progress: Progress,
    started: Callable[[], Server | UsersServer],
    flow_run_id: UUID | None,
) -> "Outcome":
    progress(STARTING, 0, 1)
    with tempfile.TemporaryFile() as errors, child(command, environment, errors) as process:
        server = started()  # only now, so that both load Prefect at the same time
        assert process.stdin
        with suppress(BrokenPipeError), process.stdin:
            pickle.dump((request, server.api_url, server.is_ours, flow_run_id), process.stdin)
        with watching(server, process.kill) as lost:
            try:
                return _follow(process, errors, progress)
            except TransientError:
                if lost.is_set() or not server.alive:
                    raise _ServerLost(f"The Prefect server at {shown(server.api_url)} stopped during the run") from None
                raise


def _follow(process: subprocess.Popen[bytes], errors: IO[bytes], progress: Progress) -> "Outcome":
    """Pass on the run's progress and log lines until it ends."""
    assert process.stdout
    while True:
        try:
            kind, *content = pickle.load(process.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = process.wait()
            cause = f"signal {-status}, perhaps for lack of memory" if status < 0 else last_line(errors)
            raise _CutShort(f"The run's process died: {cause}") from None
        if kind == "progress":
            progress(*content)
        elif kind == "log":
            logging.getLogger(content[0]).log(content[1], "%s", content[2])
        elif kind == "error":
            raise content[0]
        else:
            return content[0]
