from datetime import date

import pytest

from pipeline.common.errors import TransientError
from pipeline.job.alerts import alerting
from pipeline.job.outcome import Outcome
from pipeline.job.status import Status
from tests.system.servers import reserved_port, webhook

DB = "sqlite:///norms.db"


def finish(late=(), error=None):
    dealers = [
        {"dealer": name, "is_late": name in late, "reported_through": date(2024, 1, 31), "source_error": error}
        for name in ("North", "<!channel>")
    ]
    alerting(DB, lambda: Outcome(standing=Status(dealers)))


def fail():
    def work():
        raise TransientError("the database is away")

    with pytest.raises(TransientError):
        alerting(DB, work)


@pytest.fixture
def news(tmp_path, monkeypatch):
    """A function that returns what was posted since it was last called."""
    monkeypatch.setenv("SPARENORMS_HOME", str(tmp_path))
    with webhook() as (url, posts):
        monkeypatch.setenv("SPARENORMS_WEBHOOK", url)
        yield lambda: [posts.pop(0) for _ in range(len(posts))]


def test_each_trouble_is_told_once_and_again_only_after_it_has_passed(news):
    late = {"event": "dealer_late", "dealer": "North", "text": "Dealer North is late: the records end on 2024-01-31."}
    failed = {"event": "run_failed", "dealer": None, "text": "The sparenorms run failed: the database is away"}
    steps = [(["North"], [late]), (["North"], []), (None, [failed]), (None, []), (["North"], [])]
    for dealers, expected in [*steps, (None, [failed]), ([], []), (["North"], [late])]:
        fail() if dealers is None else finish(dealers)
        assert news() == expected


def test_a_dealers_name_is_no_mention(news):
    finish(error="no answer")
    assert [(post["event"], "<" in post["text"]) for post in news()] == [("source_failed", False)] * 2


def test_a_dead_webhook_fails_no_run_shows_no_url_and_is_tried_again(news, monkeypatch, caplog):
    with reserved_port() as port, monkeypatch.context() as patch:
        patch.setenv("SPARENORMS_WEBHOOK", f"http://127.0.0.1:{port}/t0ken")
        finish(["North"])
    assert "cannot be reached" in caplog.text
    assert "t0ken" not in caplog.text
    finish(["North"])
    assert len(news()) == 1
