"""Starting and stopping a Prefect server of our own. This module imports no Prefect."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Self

from flows.runtime.environment import LOOPBACK, child_command, prefect_environment
from pipeline.common.errors import SparenormsError
from pipeline.job.request import state_folder

STOP_SECONDS = 15
"""How long a child has to end in order before it is killed. Prefect's server needs a few seconds."""


def prefect_home() -> Path:
    return state_folder() / "prefect"


def make_home(home: Path) -> Path:
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SparenormsError(f"{home}: {error.strerror}; set SPARENORMS_HOME to another folder") from None
    return home


def users_server() -> str | None:
    return os.environ.get("PREFECT_API_URL") or None


class Server:
    """A server on loopback. Only one that ``schedules`` has a web interface and the background services."""

    def __init__(self, home: Path, port: int = 0, *, schedules: bool = False) -> None:
        self._home = home
        self._port = port
        self._environment = prefect_environment(home) | ({} if schedules else {"PREFECT__SERVER_EPHEMERAL": "1"})
        self._held = ExitStack()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    @property
    def address(self) -> str:
        return f"http://{LOOPBACK}:{self._port}"

    @property
    def api_url(self) -> str:
        return f"{self.address}/api"

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def start(self) -> None:
        """Start it, again on the same port if it ran before. There is no timeout: it either answers or exits."""
        self._held.close()
        with ExitStack() as stack:
            make_home(self._home)
            errors = stack.enter_context(tempfile.TemporaryFile())
            command = child_command("flows.runtime.server_process", self._port)
            self._process = stack.enter_context(child(command, self._environment, errors))
            assert self._process.stdout
            port = self._process.stdout.readline()
            if not port:
                self._process.wait()
                raise SparenormsError(f"The Prefect server did not start: {last_line(errors)}")
            self._port = int(port)
            self._held = stack.pop_all()


@contextmanager
def server_for_one_run() -> Iterator[str]:
    """Give the API URL of the user's server, or else of one that lasts for the block.

    Ours keeps its history in the state folder. If that is in use, read-only or damaged, a scratch folder serves.
    """
    if url := users_server():
        yield url
        return
    with ExitStack() as stack:
        try:
            server = stack.enter_context(Server(prefect_home()))
        except SparenormsError:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="sparenorms-prefect-"))
            server = stack.enter_context(Server(Path(scratch)))
        yield server.api_url


@contextmanager
def child(command: list[str], environment: dict[str, str], errors: IO[bytes]) -> Iterator[subprocess.Popen[bytes]]:
    """Run a process for the length of the block. Ctrl-C reaches only us, so that we stop things in order."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
    with subprocess.Popen(command, env=environment, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                process.kill()


def last_line(errors: IO[bytes]) -> str:
    errors.seek(0)
    lines = errors.read().decode(errors="replace").strip().splitlines()
    return lines[-1] if lines else "it gave no reason"
