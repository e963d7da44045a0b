"""A Prefect server on loopback: ``python -m flows.runtime.server_process PARENT PORT``.

It prints its port once it answers requests, and ends when its parent does.
"""

import gc
import os
import socket
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from flows.runtime.environment import LOOPBACK
from pipeline.common.parallel import follow_parent

_OF_NO_USE_TO_A_RUN = (
    "/automations",
    "/block_",
    "/collections",
    "/deployments",
    "/saved_searches",
    "/task_workers",
    "/templates",
    "/ui/",
    "/variables",
    "/work_",
)
"""The parts of Prefect's API that a server for one run leaves out. Setting them up takes over a second."""


def main(parent: int, port: int) -> None:
    follow_parent(parent)
    home = Path(os.environ["PREFECT_HOME"])
    try:
        with FileLock(home / "server.lock", timeout=0), socket.create_server((LOOPBACK, port)) as listener:
            _serve(listener, home / "server.log")
    except Timeout:
        sys.exit(f"another run or service is using {home}; give each service its own SPARENORMS_HOME")
    except OSError as error:
        sys.exit(str(error))


def _serve(listener: socket.socket, log: Path) -> None:
    os.environ["PREFECT_SERVER_UI_API_URL"] = "/api"
    # Prefect's default lets any web page call the server. Its own pages come from this address, and need no more.
    os.environ["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
    gc.disable()  # starting makes many lasting objects, which the collector would search again and again
    import uvicorn

    class Announcing(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            gc.freeze()
            gc.enable()
            if self.started:
                with log.open("wb") as later_output:
                    print(listener.getsockname()[1], flush=True)
                    os.dup2(later_output.fileno(), sys.stdout.fileno())
                    os.dup2(later_output.fileno(), sys.stderr.fileno())

    config = uvicorn.Config(_create_app(), log_level="warning", lifespan="on", timeout_graceful_shutdown=2)
    Announcing(config).run([listener])


def _create_app() -> Any:
    server: Any = import_module("prefect.server.api.server")
    if os.environ.get("PREFECT__SERVER_EPHEMERAL"):
        server.API_ROUTERS = [each for each in server.API_ROUTERS if not each.prefix.startswith(_OF_NO_USE_TO_A_RUN)]
    gc.freeze()  # Prefect collects garbage once the app is made, and need not search what the imports left
    return server.create_app(final=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
