"""A cron schedule on a Prefect server, from which one run at a time is taken.

Prefect's own runner would work through every missed tick, one after another. Here only the newest is run.
A run that somebody started with parameters is no tick, and is never skipped.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Self
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelled, Pending
from tzlocal import get_localzone_name

from flows.runtime.abandoned import claim, close_abandoned
from flows.runtime.client import plain_api_errors
from flows.service.parameters import Parameters, given
from pipeline.common.errors import SparenormsError

FLOW_NAME = "sparenorms-run"


def cron_schedule(cron: str) -> CronSchedule:
    """The schedule in this machine's time zone."""
    try:
        zone = get_localzone_name() or "UTC"
        CronSchedule(cron="0 0 * * *", timezone=zone)
    except (LookupError, ValueError):
        raise SparenormsError("The time zone is unknown: set TZ to a name such as Europe/Sofia") from None
    try:
        return CronSchedule(cron=cron, timezone=zone)
    except ValueError:
        raise SparenormsError(f"'{cron}' is no cron schedule; '0 2 * * *' means every day at 02:00") from None


class Schedule:
    """A deployment of the whole flow. ``name`` tells apart the services that share a server."""

    def __init__(self, api_url: str, name: str, cron: CronSchedule, own_server: bool = False) -> None:
        self._own_server = own_server
        self.api_url = api_url
        self._name = name
        self._cron = cron
        self._id: UUID | None = None

    def __enter__(self) -> Self:
        """Deploy the schedule, with one run that is due now and makes up for the time that the service was down."""
        with self._client() as client:
            self._id = self._deploy(client)
        return self

    def __exit__(self, *_: object) -> None:
        """Keep the server from scheduling runs that nobody will take."""
        with suppress(SparenormsError), self._client() as client:
            if self._id is not None:
                client.pause_deployment(self._id)

    def next_run(self) -> FlowRunResponse | None:
        """Claim the run that has waited longest, after cancelling the ticks that a later one covers."""
        with self._client() as client:
            if self._id is None:
                self._id = self._deploy(client)
            due = client.get_scheduled_flow_runs_for_deployments([self._id], scheduled_before=datetime.now(UTC))
            due.sort(key=lambda run: run.expected_start_time or datetime.now(UTC))
            ticks = [run for run in due if not given(run.parameters)]
            for missed in ticks[:-1]:
                client.set_flow_run_state(missed.id, Cancelled(name="Skipped", message="A later run covers this one."))
                due.remove(missed)
            if due and client.set_flow_run_state(claim(client, due[0]).id, Pending()).status == SetStateStatus.ACCEPT:
                return due[0]
            if not due:
                client.read_deployment(self._id)  # raises if it was deleted
        return None

    def close_run(self, run: UUID, cause: str) -> None:
        """Close a run, and any new attempts at it, whose process could not say how it ended."""
        with suppress(SparenormsError), self._client() as client:
            close_abandoned(client, self._own_server, cause, also=run)

    def _deploy(self, client: SyncPrefectClient) -> UUID:
        deployment = client.create_deployment(
            client.create_flow_from_name(FLOW_NAME),
            self._name,
            schedules=[DeploymentScheduleCreate(schedule=self._cron, active=True)],
            description="Run by `sparenorms serve`. A parameter that is left empty is as the service was given it.",
            parameter_openapi_schema=Parameters.model_json_schema(),
            paused=False,
        )
        client.create_flow_run_from_deployment(deployment)
        return deployment

    @contextmanager
    def _client(self) -> Iterator[SyncPrefectClient]:
        with temporary_settings({PREFECT_API_URL: self.api_url}), plain_api_errors(self.api_url):
            try:
                with get_client(sync_client=True) as client:
                    yield client
            except ObjectNotFound:
                self._id = None  # somebody deleted the deployment, so it is made again
