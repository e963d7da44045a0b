"""A Prefect server that is there, but no use."""

import threading
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from flows.runtime import launch, watchdog
from flows.runtime.server import UsersServer
from flows.service import serve
from pipeline.common.errors import SparenormsError, TransientError
from sparenorms.cli import running
from tests.system.servers import reserved_port, stingy_s3, webhook


def test_a_server_that_falls_silent_is_lost_and_one_that_answers_is_not(monkeypatch):
    for name, seconds in {"POLL_SECONDS": 0.01, "PROBE_SECONDS": 0.2, "SILENT_SECONDS": 0.5}.items():
        monkeypatch.setattr(watchdog, name, seconds)
    ended = threading.Event()
    with reserved_port(listening=True) as port:
        silent = UsersServer(f"http://127.0.0.1:{port}/api")
        with watchdog.watching(silent, ended.set) as lost:
            assert ended.wait(60)
    assert lost.is_set()
    monkeypatch.setattr(watchdog, "PROBE_SECONDS", 60)
    with stingy_s3({"health": b"true"}, 1000) as address:
        assert watchdog._answers(UsersServer(f"{address}/api"))


def test_the_service_alerts_once_when_no_run_can_be_scheduled(monkeypatch, tmp_path):
    answers = iter([None] * 3 + ["run"])

    def next_run():
        if run := next(answers):
            return run
        raise TransientError("The Prefect server does not answer")

    monkeypatch.setattr(serve, "POLL_SECONDS", 0)
    monkeypatch.setattr(serve, "OUTAGE_SECONDS", 0)
    monkeypatch.setenv("SPARENORMS_HOME", str(tmp_path))
    with webhook() as (url, posts):
        monkeypatch.setenv("SPARENORMS_WEBHOOK", url)
        assert serve._next_run("sqlite:///x.db", UsersServer(url), SimpleNamespace(next_run=next_run)) == "run"
    assert [post["text"] for post in posts] == ["The sparenorms run failed: The Prefect server does not answer"]


def test_the_screen_says_what_the_wait_is_and_how_to_skip_it(command, tmp_path, monkeypatch):
    def cannot_start(*_):
        raise SparenormsError("stopped here")

    drawn = []
    monkeypatch.setattr(running, "progress_bars", lambda: nullcontext(lambda stage, *_: drawn.append(stage)))
    monkeypatch.setattr(launch, "child", cannot_start)
    with pytest.raises(SparenormsError, match="stopped here"):
        command("run", tmp_path, "--out", tmp_path / "results")
    assert drawn == ["Starting Prefect (--direct skips this)"]
