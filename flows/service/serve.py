"""The service: take scheduled runs one at a time, and keep the Prefect server alive."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from flows.runtime.environment import prefect_environment
from flows.runtime.launch import run_through_prefect
from flows.runtime.server import Server, UsersServer, lasting_login, make_home, prefect_home, users_server
from flows.service.parameters import given, with_parameters
from pipeline.common.errors import SparenormsError
from pipeline.common.progress import silent
from pipeline.database.address import parse_url
from pipeline.job.alerts import alert_failure, alerting
from pipeline.job.last_run import cause_of, noting_failure
from pipeline.job.outcome import Outcome
from pipeline.job.request import Request, database_tag

if TYPE_CHECKING:
    from prefect.client.schemas.responses import FlowRunResponse

    from flows.service.schedule import Schedule

POLL_SECONDS = 2
"""How often the server is asked for a due run, and so the longest delay of a run started by hand."""
OUTAGE_SECONDS = 300
"""A server that is back within this time, as after an upgrade, needs nobody's attention."""

log = logging.getLogger(__name__)


def serve(request: Request, db: str, cron: str, port: int, announce: Callable[[str, Path | None], None]) -> NoReturn:
    """Run now and at every tick, until an exception such as KeyboardInterrupt ends it.

    This sets up Prefect for the whole process, so it must come before any import of Prefect. Once the schedule
    stands, ``announce`` is given the server's address, and the file with its login if we keep one.
    """
    parse_url(db)
    request.check()
    name, home = f"sparenorms-{database_tag(db)}", make_home(prefect_home())
    environment = prefect_environment(home) | {"PREFECT_LOGGING_EXTRA_LOGGERS": ""}
    theirs, login = users_server(), environment.get("PREFECT_SERVER_API_AUTH_STRING", "")
    login_file = None if theirs or login else home / "login"
    if theirs is None:
        login = environment["PREFECT_API_AUTH_STRING"] = login or lasting_login(home / "login")
    os.environ.clear()
    os.environ.update(environment)
    from flows.service.schedule import Schedule, cron_schedule

    ticks = cron_schedule(cron)
    with ExitStack() as stack:
        server = theirs or stack.enter_context(Server(home, login, port, schedules=True))
        schedule = stack.enter_context(Schedule(server.api_url, name, ticks, server.is_ours))
        announce(server.address, login_file)
        last: Outcome | None = None
        while True:
            run = _next_run(db, server, schedule)
            last = _tick(request, db, server, schedule, run, last)


def _next_run(db: str, server: Server | UsersServer, schedule: "Schedule") -> "FlowRunResponse":
    """Wait for a run to fall due. Without the server none does, so a long outage counts as a failed run."""
    trouble, heard = None, time.monotonic()
    while True:
        try:
            if not server.alive:
                log.warning("The Prefect server stopped. Starting it again")
                server.start()
            if run := schedule.next_run():
                return run
            trouble, heard = None, time.monotonic()
        except (SparenormsError, OSError) as error:
            if str(error) != trouble:
                log.error("%s. Trying again", error)
            trouble = str(error)
            if time.monotonic() - heard > OUTAGE_SECONDS:
                alert_failure(db, error)
                heard = time.monotonic()
                with suppress(SparenormsError):
                    server.start()  # it may hang
        time.sleep(POLL_SECONDS)


def _tick(
    request: Request,
    db: str,
    server: Server | UsersServer,
    schedule: "Schedule",
    run: "FlowRunResponse",
    last: Outcome | None,
) -> Outcome | None:
    """Do one run, and log what is new since the ``last``. No failure ends the service.

    Return the outcome if the service's own result folder is known to hold it.
    """
    is_tick = not given(run.parameters)
    last = last if is_tick else None

    def work() -> Outcome:
        with noting_failure(db):
            wanted = replace(with_parameters(request, run.parameters), exported=last.standing.digest if last else None)
            return run_through_prefect(wanted, db, silent, server, run.id)

    cause = "The service was stopped."
    try:
        outcome = alerting(db, work)
    except (SparenormsError, RuntimeError) as error:
        cause = cause_of(error)
        log.error("The run failed: %s", error)
        return None
    finally:
        if server.alive:
            schedule.close_run(run.id, cause)
    if last and not outcome.has_news_since(last):
        log.info("Nothing new%s", f"; still {', '.join(outcome.faults)}" if outcome.faults else "")
    else:
        for label, sentence in outcome.account():
            log.info("%-12s%s", label, sentence)
    return outcome if is_tick else None
