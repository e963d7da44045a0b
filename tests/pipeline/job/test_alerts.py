import re
from datetime import date, timedelta

import pytest

import sparenorms
from pipeline.common.errors import TransientError
from pipeline.database.connection import open_database, reading
from pipeline.job import webhook
from pipeline.job.alerts import alerting
from pipeline.job.outcome import Outcome
from pipeline.job.request import database_tag
from pipeline.job.status import Status, read_status
from pipeline.job.wording import result_lines
from tests.jobs import small_inbox
from tests.pipeline.output.samples import DOUBTFUL, NORTH, TOO_MANY
from tests.pipeline.publication.samples import publish as store
from tests.system.servers import reserved_port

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


@pytest.mark.parametrize("call", ["@here", "@Channel", "x@everyone", "@**all**", "<@U024BE7LH>", "<!here>"])
def test_no_text_of_a_dealers_calls_a_chat(news, call):
    about = {"state": "held back", "file": "@ana [invoice](http://x).csv", "finding": call, "advice": ""}
    alerting(DB, lambda: Outcome(standing=Status(findings=[about | {"dealer": d} for d in (call, "Tom@Farm <2>")])))
    first, second = news()
    assert not re.search(r"[@<]|\]\(", first["text"] + first["dealer"])
    assert second["dealer"] == "Tom@Farm <2>"  # programs look a dealer up by this


def test_a_dead_webhook_fails_no_run_shows_no_url_and_is_tried_again(news, monkeypatch, caplog):
    with reserved_port() as port, monkeypatch.context() as patch:
        patch.setenv("SPARENORMS_WEBHOOK", f"http://127.0.0.1:{port}/t0ken")
        finish(["North"])
    assert "cannot be reached" in caplog.text
    assert "t0ken" not in caplog.text
    finish(["North"])
    assert len(news()) == 1


def test_what_the_first_release_has_posted_is_not_posted_again(news, tmp_path):
    (tmp_path / "home").mkdir()
    (tmp_path / f"home/alerts-{database_tag(DB)}.json").write_text('["dealer_late North"]')
    finish(["North"])
    assert news() == []


def test_a_flood_is_summed_up_in_one_post_and_none_of_it_comes_again(news):
    def hold(count):
        about = {"dealer": "North", "state": "held back", "finding": "damaged " * 500, "advice": ""}
        alerting(DB, lambda: Outcome(standing=Status(findings=[about | {"file": f"{n}.csv"} for n in range(count)])))

    hold(300)
    [post] = news()
    assert (post["event"], post["dealer"]) == ("file_held_back", "North")
    assert post["text"].startswith("300 new alerts")
    assert "4.csv is held back" in post["text"]
    assert len(post["text"]) < 4000
    hold(301)
    assert [post["text"][:20] for post in news()] == ["300.csv is held back"]


def test_a_damaged_file_at_the_top_of_the_inbox_is_news_once(news, tmp_path):
    inbox, db = small_inbox(tmp_path / "inbox"), f"sqlite:///{tmp_path}/norms.db"

    def ingest():
        return alerting(db, lambda: sparenorms.ingest(inbox, db=db, direct=True))

    ingest()
    calm = ingest()
    assert news() == []
    (inbox / "repairs.xlsx").write_bytes(b"PK\x03\x04 cut short")
    (inbox / "Dealer 01/week 9.csv").touch()
    (inbox / "Dealer 01/letter.pdf").touch()
    troubled, again = ingest(), ingest()
    assert (troubled.has_news_since(calm), again.has_news_since(troubled)) == (True, False)
    assert [(post["event"], post["dealer"], post["text"].split(":")[0]) for post in news()] == [
        ("file_held_back", None, "repairs.xlsx is held back"),
        ("file_skipped", "Dealer 01", "Dealer 01/week 9.csv gave no rows"),
    ]
    assert sparenorms.publish(db=db, direct=True).faults == ["1 file held back"]


def test_a_signal_is_told_once_although_it_shifts_and_comes_and_goes(news, monkeypatch):
    def publish(*signals):
        about = {"part_no": "P1", "name": None, "model": "T", "kind": "rate_change"}
        rows = [about | {"ratio": ratio, "note": f"Since {month}."} for ratio, month in signals]
        alerting(DB, lambda: Outcome(standing=Status(signals=rows)))
        return [post["text"] for post in news()]

    assert publish((2.0, "March")) == ["Part P1 on T: Since March."]
    assert publish((2.2, "April")) == publish() == publish((1.9, "March")) == []
    assert len(publish((0.5, "June"))) == 1
    monkeypatch.setattr(webhook, "SIGNAL_MEMORY", timedelta(days=-1))
    assert (publish(), len(publish((2.0, "May")))) == ([], 1)


def test_findings_and_lines_set_apart_reach_the_summary_the_status_and_the_webhook(news, command, tmp_path):
    (north := tmp_path / "inbox/North").mkdir(parents=True)
    (north / "machines.csv").write_text("machine_id,model,commissioned_on\n1,T,2020-01-01\n")
    lines = ["1,A,2021-01-01,closed", "1,A,2021-02-01,cancelled", "1,A,2021-03-01,zugzwang"]
    (north / "repairs.csv").write_text("\n".join(["machine_id,part_no,failed_on,status", *lines, ""]))
    summary = " ".join(command("ingest", "inbox", "--direct").split())
    assert "Set apart 1 line with no part used: 1 cancelled" in summary
    for printed in (summary, command("ingest", "inbox", "--direct"), command("status")):
        assert re.search(r"Findings +North/repairs.csv: .*zugzwang", " ".join(printed.split()))
    assert [(post["event"], post["dealer"], "zugzwang" in post["text"]) for post in news()] == [
        ("finding", "North", True)
    ]


def test_a_line_to_review_is_in_the_summary_and_is_posted_once(news):
    store(engine := open_database(DB), DOUBTFUL)
    with reading(engine) as connection:
        now = read_status(connection)
    line = f"{NORTH}: 900 of same (Seal), worth 9. {TOO_MANY}"
    summary = result_lines(now)
    assert summary[[label for label, _ in summary].index("Review") + 1] == ("", line)
    for expected in ([(NORTH, f"Check before ordering. {line}")], []):
        alerting(DB, lambda: Outcome(standing=now))
        assert [(post["dealer"], post["text"]) for post in news() if post["event"] == "order_needs_review"] == expected
