"""The flows: ingest, fit and publish, and one that runs all three. The database is named by ``SPARENORMS_DB``.

A flow records how it went and posts its alerts, unless it has a ``Watcher``, who outlives it and does that instead.
"""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Flow, Task, flow, runtime, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import FlowRun, State, TaskRun
from prefect.exceptions import ParameterTypeError

from flows.artifact import KEY, as_markdown, failure_as_markdown
from pipeline.common.errors import SparenormsError, TransientError
from pipeline.common.progress import Progress, silent
from pipeline.database.locks import WriterIsBusy
from pipeline.job.alerts import alert_failure, alert_troubles
from pipeline.job.job import Job
from pipeline.job.last_run import cause_of, note_failure
from pipeline.job.outcome import Outcome
from pipeline.job.request import Request

P = ParamSpec("P")
R = TypeVar("R")

log = logging.getLogger(__name__)


@dataclass
class Watcher:
    """What a caller of the flows gives and gets beside Prefect, which carries only plain values."""

    progress: Progress = silent
    outcome: Outcome | None = None


WATCHER: ContextVar[Watcher] = ContextVar("watcher")
_JOB: ContextVar[Job] = ContextVar("job")
_reported: set[str] = set()
"""The flow runs whose failure has been reported."""


@contextmanager
def shared_job(request: Request) -> Iterator[Job]:
    """Give the enclosing flow's job. The outermost flow opens one on ``SPARENORMS_DB``, and reports how it went."""
    if job := _JOB.get(None):
        yield job
        return
    db, watcher, job = os.environ.get("SPARENORMS_DB"), WATCHER.get(None), None
    try:
        if not db:
            raise SparenormsError("The flows take their database from SPARENORMS_DB, which is not set")
        with Job(request, db, watcher.progress if watcher else silent) as job:
            token = _JOB.set(job)
            try:
                attempt("connect")
                yield job
            finally:
                _JOB.reset(token)
    except Exception as error:
        _report_failure(runtime.flow_run.id, error)
        page = failure_as_markdown(cause_of(error), job.outcome if job else None)
        with suppress(httpx.HTTPError):  # the run's own error matters more
            create_markdown_artifact(page, key=KEY, description="Why the run failed")
        raise
    if watcher:
        watcher.outcome = job.outcome
    elif job.outcome.loaded or job.outcome.publication_id:  # fitting alone does not look for troubles
        alert_troubles(db, job.outcome)
    create_markdown_artifact(as_markdown(job.outcome), key=KEY, description="What the run did")


def reporting_flow(name: str) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Make a flow that also reports the failures that its own code never sees."""
    return flow(name=name, on_failure=[_after_failure], on_crashed=[_after_failure])


def _after_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """Prefect calls this for parameters that it refuses too, and a worker does after the run's process has died."""
    error = state.result(raise_on_failure=False) if state.is_failed() else None
    if not isinstance(error, Exception) or isinstance(error, ParameterTypeError):
        error = SparenormsError(" ".join(str(error or state.message).split()))
    _report_failure(str(flow_run.id), error)


def _report_failure(run: str, error: Exception) -> None:
    if WATCHER.get(None) or _JOB.get(None) or run in _reported:
        return
    _reported.add(run)
    db = os.environ.get("SPARENORMS_DB", "")
    note_failure(db, error)
    alert_failure(db, error)


def attempt(stage: str) -> None:
    """Run one of the job's stages as a task, again after a transient error."""
    waits = list(_JOB.get().settings.service.retry_seconds)
    # Not a decorator: Dask sends the running task along with each batch, and finds only a plain function by its name.
    as_task = task(
        name=stage,
        task_run_name=stage,
        cache_policy=NO_CACHE,
        retries=len(waits),
        retry_delay_seconds=waits or 0,
        retry_condition_fn=_is_transient,
    )
    as_task(_run_stage)(stage)


def _is_transient(stage: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    error = state.result(raise_on_failure=False)
    again = isinstance(error, TransientError) and not isinstance(error, WriterIsBusy)  # that has had its wait
    if again and run.run_count <= stage.retries:
        log.warning("%s. Trying again", error)
    return again


def _run_stage(name: str) -> None:
    job = _JOB.get()
    address = job.request.dask or job.settings.service.dask_address
    if address and name in ("fit", "publish"):
        from flows.dask import dask_mapper

        with dask_mapper(address, job.settings.service.timeout_seconds) as mapper:
            getattr(job, name)(mapper)
    else:
        getattr(job, name)()


@reporting_flow("sparenorms-ingest")
def ingest_flow(request: Request) -> None:
    """Fetch the dealers' sources and load the inbox."""
    with shared_job(request):
        attempt("ingest")


@reporting_flow("sparenorms-fit")
def fit_flow(request: Request) -> None:
    """Build lives, and fit the model-part pairs whose histories changed."""
    with shared_job(request):
        attempt("fit")


@reporting_flow("sparenorms-publish")
def publish_flow(request: Request) -> int | None:
    """Publish norms, forecasts and stock, write the result files, and return the publication's number."""
    with shared_job(request) as job:
        attempt("publish")
        attempt("export")
        return job.outcome.publication_id


@reporting_flow("sparenorms-run")
def run_flow(request: Request) -> int | None:
    """From the dealers' files to a publication."""
    with shared_job(request):
        if request.inbox is not None:
            ingest_flow(request)
        fit_flow(request)
        return publish_flow(request)
