"""The service: take scheduled runs one at a time, and keep the Prefect server alive."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NoReturn
from uuid import UUID

from flows.runtime.environment import prefect_environment
from flows.runtime.launch import run_through_prefect
from flows.runtime.server import Server, make_home, prefect_home, users_server
from pipeline.common.errors import SparenormsError, TransientError
from pipeline.job.alerts import alerting
from pipeline.job.request import Request, database_tag

if TYPE_CHECKING:
    from flows.service.schedule import Schedule

POLL_SECONDS = 2
"""How often the server is asked for a due run, and so the longest delay of a run started by hand."""

log = logging.getLogger(__name__)


def serve(request: Request, db: str, cron: str, port: int, announce: Callable[[str], None]) -> NoReturn:
    """Run now and at every tick, until an exception such as KeyboardInterrupt ends it.

    This sets up Prefect for the whole process, so it must come before any import of Prefect.
    ``announce`` is given the server's address once the schedule stands.
    """
    request.check()
    name = f"sparenorms-{database_tag(db)}"
    environment = prefect_environment(make_home(prefect_home()))
    os.environ.clear()
    os.environ.update(environment | {"PREFECT_LOGGING_EXTRA_LOGGERS": ""})
    from flows.runtime.client import shown
    from flows.service.schedule import Schedule, cron_schedule

    ticks = cron_schedule(cron)
    with ExitStack() as stack:
        api_url, server = users_server(), None
        if api_url is None:
            server = stack.enter_context(Server(prefect_home(), port, schedules=True))
            api_url = server.api_url
        schedule = stack.enter_context(Schedule(api_url, name, ticks))
        announce(server.address if server else shown(api_url))
        trouble = None
        while True:
            try:
                if server and not server.alive:
                    log.warning("The Prefect server stopped. Starting it again")
                    server.start()
                run = schedule.next_run()
                trouble = None
            except TransientError as error:
                if str(error) != trouble:
                    log.error("%s. Trying again", error)
                run, trouble = None, str(error)
            if run is None:
                time.sleep(POLL_SECONDS)
            else:
                request = replace(request, exported=_tick(request, db, schedule, run))


def _tick(request: Request, db: str, schedule: "Schedule", run: UUID) -> str | None:
    """Do one run, and return the digest of what the result files now hold. No failure ends the service."""
    reason = "The service was stopped."
    try:
        outcome = alerting(db, partial(run_through_prefect, request, db, api_url=schedule.api_url, flow_run_id=run))
    except (SparenormsError, RuntimeError) as error:
        reason = str(error)
        log.error("The run failed: %s", error)
        return None
    finally:
        schedule.close_run(run, reason)
    digest = outcome.standing.digest
    if digest == request.exported:
        log.info("Nothing new")
    else:
        for label, sentence in outcome.account():
            log.info("%-12s%s", label, sentence)
    return digest
