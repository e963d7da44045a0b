"""Closing the runs that a kill left "Running" in Prefect. Each run is tagged with the process that it lives in."""

from typing import TypeVar
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.filters import FlowFilter, FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import FlowRunResponse
from prefect.states import Crashed

from flows.artifact import KEY, failure_as_markdown
from flows.runtime.process_tags import PREFIX, is_gone, process_tag

Run = TypeVar("Run", FlowRun, FlowRunResponse)

_KILLED = "The run's process was killed, or its Prefect server stopped."
_OUR_FLOWS = FlowFilter.model_validate({"name": {"like_": "sparenorms-"}})
_OPEN = {"state": {"type": {"any_": [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]}}}


def claim(client: SyncPrefectClient, run: Run) -> Run:
    """Tag a run that the server has scheduled as this process's."""
    tags = [*(tag for tag in run.tags if not tag.startswith(PREFIX)), process_tag()]
    client.update_flow_run(run.id, tags=tags)
    return run.model_copy(update={"tags": tags})


def close_abandoned(
    client: SyncPrefectClient, own_server: bool, cause: str = _KILLED, also: UUID | None = None
) -> None:
    """Mark as crashed the open runs whose process is gone, with their tasks, and leave an artifact for each.

    Args:
        own_server: As for ``is_gone``.
        also: A run to close whatever its tag says.
    """
    for run in client.read_flow_runs(flow_filter=_OUR_FLOWS, flow_run_filter=FlowRunFilter.model_validate(_OPEN)):
        if run.id == also or is_gone(run.tags, own_server):
            _close(client, run.id, cause)
            if run.parent_task_run_id is None:
                page = failure_as_markdown(cause)
                client.create_artifact(ArtifactCreate(key=KEY, type="markdown", data=page, flow_run_id=run.id))


def _close(client: SyncPrefectClient, run: UUID, cause: str) -> None:
    tasks = client.read_task_runs(
        flow_run_filter=FlowRunFilter.model_validate({"id": {"any_": [run]}}),
        task_run_filter=TaskRunFilter.model_validate(_OPEN),
    )
    for task in tasks:
        client.set_task_run_state(task.id, Crashed(message=cause), force=True)
    client.set_flow_run_state(run, Crashed(message=cause), force=True)
