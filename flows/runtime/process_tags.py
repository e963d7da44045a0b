"""The tag that names the process in which a run lives. This module imports no Prefect."""

import socket

import psutil

PREFIX = "process:"
_SAME_START_SECONDS = 2
"""Systems report the time of boot only to about a second, and no process number is used again that soon."""


def process_tag() -> str:
    """Process numbers are used again, so the tag also has the start."""
    process = psutil.Process()
    return f"{PREFIX}{socket.gethostname()}:{process.pid}:{_start(process):.2f}"


def is_gone(tags: list[str], own_server: bool) -> bool:
    """Tell whether a run's process has surely ended.

    Args:
        own_server: Only this machine can reach the server, so a run with another host's name, or none, is an old one.
    """
    here = [tag for tag in tags if tag.startswith(f"{PREFIX}{socket.gethostname()}:")]
    if not here:
        return own_server
    pid, start = here[0].split(":")[-2:]
    try:
        process = psutil.Process(int(pid))
        return abs(_start(process) - float(start)) > _SAME_START_SECONDS or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def _start(process: psutil.Process) -> float:
    """The start as the system keeps it, which setting the clock does not move: since boot on Linux, else as a time."""
    return process.create_time() - (psutil.boot_time() if psutil.LINUX else 0)
