"""Starting and stopping a Prefect server of our own. This module imports no Prefect."""

import os
import secrets
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, Self
from urllib.parse import urlsplit

from flows.runtime.environment import LOOPBACK, child_command, prefect_environment
from pipeline.common.errors import SparenormsError
from pipeline.common.scratch import scratch_folder
from pipeline.job.request import state_folder

STOP_SECONDS = 15
"""How long a child has to end in order before it is killed. Prefect's server needs a few seconds."""
_FOR_ONE_RUN = {"PREFECT__SERVER_EPHEMERAL": "1", "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false"}


def prefect_home() -> Path:
    return state_folder() / "prefect"


def make_home(home: Path) -> Path:
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SparenormsError(f"{home}: {error.strerror}; set SPARENORMS_HOME to another folder") from None
    return home


def new_login() -> str:
    return f"sparenorms:{secrets.token_urlsafe(24)}"


def lasting_login(file: Path) -> str:
    """Return the login in ``file``. If there is none, make one that only this user can read."""
    try:
        if not (file.exists() and file.read_text(encoding="utf-8").strip()):
            with open(file, "w", encoding="utf-8", opener=partial(os.open, mode=0o600)) as new:
                new.write(f"{new_login()}\n")
        return file.read_text(encoding="utf-8").strip()
    except OSError as error:
        raise SparenormsError(f"{file}: {error.strerror}") from None


def shown(api_url: str) -> str:
    """The URL without the name and password that it may hold."""
    place = urlsplit(api_url)
    return place._replace(netloc=place.netloc.rpartition("@")[2]).geturl()


class UsersServer:
    """The server in ``PREFECT_API_URL``. Somebody else starts it, so we can only wait for it."""

    is_ours = False
    alive = True

    def __init__(self, api_url: str) -> None:
        self.api_url = api_url
        self.address = shown(api_url)

    def start(self) -> None:
        pass


def users_server() -> UsersServer | None:
    url = os.environ.get("PREFECT_API_URL")
    return UsersServer(url) if url else None


class Server:
    """A server on loopback that asks for ``login``.

    Only one that ``schedules`` has a web interface, automations and the background services.
    """

    is_ours = True

    def __init__(self, home: Path, login: str, port: int = 0, *, schedules: bool = False) -> None:
        self._home = home
        self._port = port
        self._environment = prefect_environment(home) | {"PREFECT_SERVER_API_AUTH_STRING": login}
        self._environment |= {} if schedules else _FOR_ONE_RUN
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
def server_for_one_run(login: str) -> Iterator[Server]:
    """Give a server that lasts for the block.

    It keeps its history in the state folder. If that is in use, read-only or damaged, a scratch folder serves.
    """
    with ExitStack() as stack:
        try:
            server = stack.enter_context(Server(prefect_home(), login))
        except SparenormsError:
            server = stack.enter_context(Server(stack.enter_context(scratch_folder()), login))
        yield server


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
