import os
import socket

import psutil
import pytest

from flows.runtime.process_tags import is_gone, process_tag


@pytest.mark.parametrize("linux", [True, False])
@pytest.mark.parametrize("wobble", [-1, 0.02, 1])
def test_a_living_process_is_not_gone_when_the_boot_time_wobbles(monkeypatch, linux, wobble):
    """Windows gives the time of boot as now less the uptime, to about a second."""
    monkeypatch.setattr(psutil, "LINUX", linux)
    tag, boot = process_tag(), psutil.boot_time()
    monkeypatch.setattr(psutil, "boot_time", lambda: boot + wobble)
    assert not is_gone([tag], own_server=True)


def test_setting_the_clock_on_windows_moves_the_boot_time_but_no_start(monkeypatch):
    monkeypatch.setattr(psutil, "LINUX", False)
    tag, boot = process_tag(), psutil.boot_time()
    monkeypatch.setattr(psutil, "boot_time", lambda: boot + 3600)
    assert not is_gone([tag], own_server=True)


def test_a_later_process_with_the_same_number_is_another():
    place, _, start = process_tag().rpartition(":")
    assert place == f"process:{socket.gethostname()}:{os.getpid()}"
    assert is_gone([f"{place}:{float(start) - 10:.2f}"], own_server=False)
