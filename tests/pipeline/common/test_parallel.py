import os
import subprocess
import sys

import psutil
import pytest

from pipeline.common.errors import TransientError
from pipeline.common.parallel import local_pool, wait_for_exit
from tests.system.servers import wait_until

SCRIPT = """
import os, time
from pipeline.common.parallel import local_pool

print("top of the script")
with local_pool(2) as mapper:
    print(*mapper(lambda _: os.getpid(), range(8)), flush=True)
    list(mapper(time.sleep, [600, 600]))
"""


def test_results_come_in_order_and_items_are_drawn_lazily():
    drawn = []

    def items():
        for number in range(50):
            drawn.append(number)
            yield -number

    with local_pool(2) as mapper:
        for position, result in enumerate(mapper(abs, items())):
            assert result == position
            assert len(drawn) <= position + 4
    assert len(drawn) == 50


def test_workers_import_what_they_will_need_before_any_work_comes(tmp_path, monkeypatch):
    (tmp_path / "preloaded.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w').close()")
    monkeypatch.syspath_prepend(tmp_path)
    with local_pool(2, preload=["preloaded"]):
        wait_until((tmp_path / "imported").exists)
    assert "preloaded" not in sys.modules


def test_processes_start_only_for_several_items_and_have_one_blas_thread():
    with local_pool(2) as mapper:
        assert list(mapper(abs, [])) == []
        assert list(mapper(lambda _: os.getpid(), [1])) == [os.getpid()]
        pids = set(mapper(lambda _: os.getpid(), range(4)))
        assert set(mapper(os.getenv, ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"])) == {"1"}
    assert os.getpid() not in pids
    assert not any(map(psutil.pid_exists, pids))


def test_a_dead_worker_is_transient_and_an_error_in_the_function_is_not():
    with local_pool(2) as mapper:
        with pytest.raises(TransientError, match="worker process died"):
            list(mapper(os._exit, [1, 1]))
        assert list(mapper(abs, [-1, -2])) == [1, 2]
        with pytest.raises(ValueError, match="invalid literal"):
            list(mapper(int, ["1", "x"]))


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, tmp_path / "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as script:
        first, pids = script.stdout.readline(), set(map(int, script.stdout.readline().split()))
        script.kill()
        rest, _ = script.communicate(timeout=60)  # ends only when every worker has closed the pipe
    assert (first, rest) == ("top of the script\n", "")
    assert pids - {script.pid}
    for pid in pids:
        wait_for_exit(pid)
