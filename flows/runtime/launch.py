"""Doing a job through Prefect, in a process of its own.

Prefect reads its settings on import, and takes over logging and signals. Apart, it changes nothing in the caller,
its noise goes nowhere, and a service gets its memory back after each run. This module imports no Prefect.
"""

import logging
import pickle
import tempfile
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING
from uuid import UUID

from flows.runtime.environment import child_command, prefect_environment
from flows.runtime.server import child, last_line, prefect_home, server_for_one_run
from pipeline.common.errors import TransientError
from pipeline.common.progress import Progress, silent
from pipeline.job.request import Request

if TYPE_CHECKING:
    from pipeline.job.outcome import Outcome

STARTING = "Starting Prefect"


def run_through_prefect(
    request: Request, db: str, progress: Progress = silent, api_url: str | None = None, flow_run_id: UUID | None = None
) -> "Outcome":
    """Run the flow that the request asks for, as a new flow run or as one that the server has scheduled."""
    environment = prefect_environment(prefect_home()) | {"SPARENORMS_DB": db}
    with tempfile.TemporaryFile() as errors, ExitStack() as server, ExitStack() as stack:
        progress(STARTING, 0, 1)
        process = stack.enter_context(child(child_command("flows.runtime.flow_process"), environment, errors))
        api_url = api_url or server.enter_context(server_for_one_run())
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError), process.stdin:
            pickle.dump((request, api_url, flow_run_id), process.stdin)
        while True:
            try:
                kind, *content = pickle.load(process.stdout)
            except (EOFError, pickle.UnpicklingError):
                status = process.wait()
                cause = f"signal {-status}, perhaps for lack of memory" if status < 0 else last_line(errors)
                raise TransientError(f"The run's process died: {cause}") from None
            if kind == "progress":
                progress(*content)
            elif kind == "log":
                logging.getLogger(content[0]).log(content[1], "%s", content[2])
            elif kind == "error":
                raise content[0]
            else:
                return content[0]
