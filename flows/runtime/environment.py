"""The environment in which Prefect runs: a home of its own, no analytics, no noise. This module imports no Prefect."""

import os
import sys
from pathlib import Path

LOOPBACK = "127.0.0.1"
STARTING = "Starting Prefect"
"""The stage of a run's progress before Prefect answers."""

_FIXED = {
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "false",
    "PREFECT_RESULTS_PERSIST_BY_DEFAULT": "false",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    "PREFECT_LOGGING_EXTRA_LOGGERS": "pipeline,flows",
    "PREFECT_LOGGING_COLORS": "false",
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",  # it imports Dask even when no block is registered
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
_NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
_FOREIGN = (
    "PREFECT_PROFILE",
    "PREFECT_PROFILES_PATH",
    "PREFECT_API_DATABASE_CONNECTION_URL",
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE",
    "PREFECT_API_BLOCKS_REGISTER_ON_START",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION",
)


def prefect_environment(home: Path) -> dict[str, str]:
    """Return this process's environment, changed so that Prefect keeps everything in ``home``."""
    environment = {name: value for name, value in os.environ.items() if name not in _FOREIGN} | _FIXED
    if environment.get("PREFECT_SERVER_ANALYTICS_ENABLED", "").lower() not in ("1", "true", "yes", "on"):
        environment |= _NO_ANALYTICS
    direct = environment.get("no_proxy") or environment.get("NO_PROXY")
    if direct != "*":
        direct = f"{direct},{LOOPBACK}" if direct else LOOPBACK
    return environment | {
        "PREFECT_HOME": str(home.absolute()),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home.absolute() / 'prefect.db'}",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.absolute() / "ui"),
        "NO_PROXY": direct,
        "no_proxy": direct,
    }


def child_command(module: str, *words: object) -> list[str]:
    """The command that runs one of our modules. ``-P`` keeps a user's own ``flows`` folder out of the way."""
    return [sys.executable, "-P", "-m", module, str(os.getpid()), *map(str, words)]
