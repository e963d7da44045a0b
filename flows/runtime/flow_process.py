"""The process that runs one flow: ``python -m flows.runtime.flow_process PARENT [MODULE ...]``.

It imports the modules, reads one pickled order from standard input, and writes pickled progress, log lines and the
end to standard output.
"""

import gc

if __name__ == "__main__":
    gc.disable()  # imports make many lasting objects, which the collector would search again and again

import logging
import os
import pickle
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from typing import IO, Any
from uuid import UUID

from prefect import Flow, flow_engine, tags
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.configuration import setup_logging
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.flows import WATCHER, Watcher, ingest_flow, run_flow
from flows.runtime.abandoned import claim, close_abandoned
from flows.runtime.client import plain_api_errors
from flows.runtime.environment import STARTING
from flows.runtime.process_tags import process_tag
from pipeline.common.errors import SparenormsError
from pipeline.common.parallel import follow_parent
from pipeline.common.progress import Progress
from pipeline.job.outcome import Outcome
from pipeline.job.request import Request

FLUSH_SECONDS = 10
"""How long the last log lines and events may take to reach the server. A dead server must not hold up the exit."""


class _Parent(logging.Handler):
    def __init__(self, pipe: IO[bytes]) -> None:
        super().__init__()
        self._pipe = pipe
        self._turn = threading.Lock()

    def send(self, *message: object) -> None:
        with self._turn:
            self._pipe.write(pickle.dumps(message))
            self._pipe.flush()

    def progress(self, stage: str, done: int, total: int) -> None:
        self.send("progress", stage, done, total)

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", record.name, record.levelno, record.getMessage())


def main(pid: int, modules: list[str]) -> None:
    follow_parent(pid)
    parent = _Parent(os.fdopen(os.dup(sys.stdout.fileno()), "wb"))
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    for module in modules:
        import_module(module)
    gc.freeze()
    gc.enable()
    setup_logging()
    for name in ("pipeline", "flows"):
        logging.getLogger(name).addHandler(parent)
    request, api_url, own_server, flow_run_id = pickle.load(sys.stdin.buffer)
    try:
        with temporary_settings({PREFECT_API_URL: api_url}), plain_api_errors(api_url):
            parent.send("outcome", _run(request, own_server, flow_run_id, parent.progress))
    except SparenormsError as error:
        parent.send("error", error)
    except Exception:
        parent.send("error", RuntimeError(f"The flow failed.\n{traceback.format_exc()}"))


def _run(request: Request, own_server: bool, flow_run_id: UUID | None, progress: Progress) -> Outcome | None:
    with get_client(sync_client=True) as client:
        client.hello()
        flow_run = claim(client, client.read_flow_run(flow_run_id)) if flow_run_id else None
        close_abandoned(client, own_server)
    progress(STARTING, 1, 1)
    watcher = Watcher(progress)
    WATCHER.set(watcher)
    flow: Flow[..., Any] = run_flow if request.publish else ingest_flow
    try:
        with tags(process_tag()):
            flow_engine.run_flow(flow, flow_run, {"request": request})
        return watcher.outcome
    finally:
        for worker in (APILogWorker, EventsWorker):
            with suppress(TimeoutError):
                worker.drain_all(timeout=FLUSH_SECONDS)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2:])
