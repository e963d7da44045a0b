"""Hostile names, missing costs, parts without data, and nothing at all."""

import re

import openpyxl
import pytest

from pipeline.database.connection import open_database
from pipeline.output import export
from pipeline.output.report import contents, write_report
from tests.pipeline.publication.samples import publish, publish_both
from tests.pipeline.publishing import Published
from tests.release.stored import RELEASES, restore
from tests.system.report.browsing import SECTIONS, figures

pytestmark = pytest.mark.xdist_group("report")

MODEL, DEALER = "<b>x</b> Дон/1500", "</script><img src=x onerror=alert(1)>"
NAMES = ["<b>x</b>", "</script>", "=1+1", "../a/b\\c", "Ремень #1?&%20", "__proto__", "%{y} &amp; \"'", "W" * 190]


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """Ten machines whose parts have odd names. One part has no price, and one model has only just arrived."""
    folder = tmp_path_factory.mktemp("odd")
    machines = [
        {"machine_id": f"m{i}", "model": MODEL, "commissioned_on": "2020-01-01", "dealer": [DEALER, "Д" * 150][i % 2]}
        for i in range(10)
    ]
    machines.append({"machine_id": "new", "model": "New", "commissioned_on": "2024-12-20", "dealer": DEALER})
    parts = [
        {"part_no": name, "model": MODEL, "name": name, "unit_cost": 10 if i else None, "lead_time_days": 90}
        for i, name in enumerate(NAMES)
    ]
    repairs = [
        {"machine_id": f"m{i}", "part_no": name, "failed_on": f"{year}-{i + 3:02}-{j + 10}"}
        for i in range(10)
        for j, name in enumerate(NAMES)
        for year in (2021 + i % 3, 2024)
    ]
    wrong = [{"machine_id": "m0", "part_no": NAMES[0], "failed_on": f"<i>never {i}</i>"} for i in range(3)]
    published = Published(folder).send(
        machines=machines, parts=[*parts, {"part_no": "unseen", "model": "New"}], repairs=repairs + wrong
    )
    published.run("2024-12-31", stock={"budget": 50}, costs={"downtime_cost_per_hour": 5, "carrying_rate": 0.2})
    published.report = folder / "report"
    write_report(published.engine, published.report)
    return published


@pytest.mark.parametrize("width", [1400, 375])
def test_names_stay_text(odd, read, width):
    reader = read(odd.report, width)
    for name in SECTIONS:
        reader.open(name).check()
    for name in NAMES:
        reader.open("norms").page.get_by_role("link", name=f"{name} {name}", exact=True).click()
        assert reader.page.get_by_role("heading", level=1, name=name, exact=True).inner_text() == name
        reader.settled().check()
    for dealer in odd.dealers.dealer:
        reader.open("dealer", name=dealer).check()
        assert reader.page.locator("h1").inner_text() == dealer
        assert not reader.page.locator("main :is(b, img, script, i:not(:empty))").count()
    reader.open("model", name=MODEL).check()
    ticks = reader.page.locator(".xtick").all_text_contents()
    assert {"<b>x</b> <b>x</b>", "</script> </script>"} <= set(ticks)
    for path in odd.report.rglob("*"):
        assert re.fullmatch(r"files-[0-9a-f]+|[a-z]+(-[0-9]+)?\.(js|css|html)", path.name)


def test_what_is_unknown_is_never_zero(odd, read):
    reader = read(odd.report).open("overview")
    assert figures(reader.tile("Stock to hold"))[0] == odd.stock.stock_value.sum() == 50
    assert "leaves out 2 lines of unknown cost" in reader.tile("Stock to hold")
    assert "Leaves out 1 part without a forecast" in reader.tile("Demand, next")
    assert odd.publication_history.notes.item().splitlines()[0] in reader.text
    first, second = reader.rows("Parts that need attention")[:2]
    assert (first["Part"], first["Stock"], first["Demand"]) == ("unseen", "–", "–")
    assert "Below service level" in second["Why"]
    (row,) = reader.open("norms", q="unseen").rows("Norms")
    reason = odd.norms.query("part_no == 'unseen' and is_recommended").note.item()
    assert (row["Recommended norm"], row["Rests on"]) == (f"–\n{reason}", "No figure")
    reader.open("part", no="unseen").check()
    assert reader.tile("Fill rate").split()[0] == reader.tile("Demand, next").split()[0] == "–"
    assert reader.open("stock", q="<b>").rows("Stock list")[0]["Value"] == "unknown"
    assert reader.traces("Fill rate against")[1]["x"] == [50]
    reader.open("model", name="New").check()


def test_rejected_rows_are_shown_and_a_cut_list_says_so(odd, read, tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "LISTED_PER_DEALER", 2)
    write_report(odd.engine, tmp_path)
    rejected = odd.rejected_rows
    reader = read(tmp_path).open("dealer", name=rejected.dealer[0] or "")
    rows = reader.rows("Rows that do not count")
    assert [row["Why"] for row in rows] == rejected.reason.tolist()[:2]
    assert "<i>never 0</i>" in rows[0]["As sent"]
    assert "2 of 3 are listed here" in reader.text
    assert "3 rows rejected" in reader.open("overview").text


def test_held_files_and_findings_say_what_to_do(read, tmp_path):
    published = Published(tmp_path)
    (north := published.inbox / "North").mkdir()
    (north / "<b>many.csv").write_text(
        "machine_id,part_no,failed_on,quantity\n" + "".join(f"m{i},AB-1,2023-0{i + 1}-05,1000\n" for i in range(6))
    )
    (north / "jobs.csv").write_text(
        "machine_id,part_no,failed_on,line type\nm0,AB-1,2022-01-05,part\nm0,FIT,2022-01-05,labour\n"
    )
    (north / "broken.xlsx").write_bytes(b"PK\x03\x04 not a workbook")
    published.send(
        machines=[{"machine_id": f"m{i}", "model": "M", "commissioned_on": "2020-01-01"} for i in range(6)],
        parts=[{"part_no": code, "model": "M"} for code in ("AB-1", "AB1")],
        repairs=[
            {"machine_id": f"m{i}", "part_no": ["AB-1", "AB1"][i % 2], "failed_on": f"2024-0{i + 1}-05"}
            for i in range(6)
        ],
    ).run()
    export(published.engine, tmp_path / "out")
    reader, findings = read(tmp_path / "out/report", 375).open("overview"), published.findings
    assert "2 files are held back: North/<b>many.csv; North/broken.xlsx." in reader.text
    assert f"{(findings.state == 'open').sum()} open finding" in reader.text
    for page, query in {"data": {}, "dealer": {"name": "North"}}.items():
        reader.open(page, **query).check()
        many, _ = reader.rows("Files held back")
        assert "1,000 of AB-1" in many["What was seen"]
        assert "sparenorms accept 'North/<b>many.csv'" in many["What to do"]
    assert any("similar codes" in row["What was seen"] for row in reader.open("data").rows("Findings"))
    assert [(row["File"], row["Lines"]) for row in reader.rows("Lines set apart")] == [("North/jobs.csv", "1 labour")]
    book = openpyxl.load_workbook(tmp_path / "out/norms.xlsx")
    assert dict(row[:2] for row in book.worksheets[0].values)["Check first"].startswith("2 files held back, ")
    assert book["Findings"].max_row == len(findings) + 1


def test_the_buses_have_no_costs(shared, read, tmp_path):
    buses = Published(tmp_path).run("1985-05-31", shared / "data" / "madison-buses")
    write_report(buses.engine, tmp_path / "report")
    reader = read(tmp_path / "report")
    for name in SECTIONS:
        reader.open(name).check()
    assert figures(reader.open("overview").tile("Stock to hold"))[0] == buses.stock.stock_level.item()
    assert "Value unknown" in reader.tile("Stock to hold")
    assert "no earlier publication" in reader.tile("What changed")
    for model in buses.systems.model:
        reader.open("part", no="ENGINE", model=model).check()
    assert buses.queue.note[0] in reader.text
    assert reader.open("model", name=model).tile("Availability").split()[0] == "unknown"
    reader.check()
    reader.open("dealer", name="Madison Metro").check()


def test_nothing_published_and_an_empty_publication(read, tmp_path):
    engine = open_database(f"sqlite:///{tmp_path}/a.db")
    write_report(engine, tmp_path / "none")
    publish(engine, {}, notes=["<b>No part is named.</b>"])
    write_report(engine, tmp_path / "empty")
    for folder, words in {"none": "Nothing is published yet", "empty": "<b>No part is named.</b>"}.items():
        reader = read(tmp_path / folder)
        for name in SECTIONS:
            reader.open(name).check()
        assert words in reader.open("overview").text


def test_new_and_dropped_norms_and_a_page_that_outlives_its_report(read, tmp_path):
    engine = publish_both(open_database(f"sqlite:///{tmp_path}/a.db"))
    write_report(engine, tmp_path / "report")
    reader = read(tmp_path / "report").open("changes")
    changes = {row["Part"].split()[0]: row["Change"].split("\n")[0] for row in reader.rows("Changes")}
    assert changes == {"00123": "▲ 25%", "gone": "dropped", "New:1%": "new", "zero": "▲ from 0"}
    write_report(engine, tmp_path / "report")
    assert "reload the page" in reader.open("part", no="00123").text
    reader.faults.clear()


@pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda release: release.name)
def test_a_publication_of_an_earlier_release_opens_whole(release, read, tmp_path):
    shown = restore(release, url := f"sqlite:///{tmp_path}/a.db")["current"]
    export(open_database(url), tmp_path / "out")
    reader, stock = read(tmp_path / "out/report"), shown["current_stock"]
    for name in SECTIONS:
        reader.open(name).check()
    reader.open("part", no=stock[0]["part_no"]).check()
    reader.open("dealer", name=stock[0]["dealer"]).check()
    reader.open("overview")
    central, had_orders = shown.get("current_warehouse_stock", []), "current_orders" in shown
    assert figures(reader.tile("Stock to hold"))[0] == sum(row["stock_value"] or 0 for row in stock + central)
    if had_orders:
        ordered = {row["scope"]: row for row in shown["current_stock_summary"]}["network"]
        assert figures(reader.tile("Fill rate"))[0] == 100 * ordered["fill_rate"]
        assert figures(reader.tile("Order now"))[0] == ordered["supplier_order_value"]
    else:
        assert 0 < figures(reader.tile("Fill rate"))[0].expected <= 100
    assert ("earlier release" in reader.tile("Order now")) != had_orders
    assert ("None were looked for" in reader.open("demand").tile("Signals")) != had_orders
