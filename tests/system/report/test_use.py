"""Finding one's way: by mouse and keyboard, on a phone, on paper and from a server."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.system.report.browsing import SECTIONS, figures

pytestmark = pytest.mark.xdist_group("report")


@pytest.mark.parametrize("width", [1400, 375])
def test_every_kind_of_page_is_clean_and_fits(demo, read, width):
    reader = read(demo.report, width)
    for name in SECTIONS:
        reader.open(name).check()
    for part in demo.parameters.groupby("basis").first().itertuples():
        reader.open("part", no=part.part_no, model=part.model).check()
    reader.open("dealer", name="Demo North").check()
    reader.open("model", name="Sprayer-S30").check()
    assert "no such page" in reader.open("part", no="absent").text
    assert "no such page" in reader.open("constructor").text


def test_search_sort_and_filter(demo, read):
    reader, norms = read(demo.report).open("norms"), demo.norms.query("is_recommended")
    page = reader.page
    page.get_by_role("button", name="Recommended norm").click()
    shown = [figures(row["Recommended norm"])[0] for row in reader.all_rows("Norms")]
    assert shown == sorted(norms.per_100_machines_year, reverse=True)
    page.get_by_role("button", name="Recommended norm").click()
    assert figures(reader.rows("Norms")[0]["Recommended norm"])[0] == norms.per_100_machines_year.min()
    page.get_by_label("Search", exact=True).fill("PUMP")
    pumps = norms[norms.name.str.contains("pump")]
    assert len(reader.rows("Norms")) == len(pumps)
    page.get_by_role("combobox", name="Machine model").select_option("Sprayer-S30")
    page.get_by_role("combobox", name="Dealer").select_option("Demo West")
    expect(page.get_by_role("columnheader", name="Dealer should hold")).to_be_visible()
    stock = demo.stock.query("dealer == 'Demo West'").merge(pumps.query("model == 'Sprayer-S30'"), on="part_no")
    for _ in ("as chosen", "from the address"):
        shown = {row["Part"].split()[0]: int(row["Dealer should hold"]) for row in reader.rows("Norms")}
        assert shown == stock.set_index("part_no").stock_level.to_dict() != {}
        page.reload()
    page.get_by_label("Search", exact=True).fill("no such thing")
    assert "Nothing matches" in reader.text


def test_the_keyboard_alone_reaches_a_part_and_comes_back(demo, read):
    reader = read(demo.report).open("overview")
    page = reader.page

    def tab_to(locator):
        for _ in range(80):
            page.keyboard.press("Tab")
            if locator.evaluate("element => element === document.activeElement"):
                assert locator.evaluate("element => getComputedStyle(element).outlineStyle") != "none"
                return
        pytest.fail(f"Tab does not reach {locator}")

    tab_to(page.get_by_label("Find a part"))
    page.keyboard.type("alternator\n")
    expect(page.locator("h1")).to_have_text("Demand")
    expect(page.locator("main")).to_be_focused()
    tab_to(page.get_by_role("link", name="EN-1020").first)
    tab_to(page.get_by_role("button", name="Why").first)
    page.keyboard.press("Space")
    expect(page.get_by_role("link", name="The part's page")).to_be_visible()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Alternator")
    tab_to(page.get_by_role("combobox", name="Machine model"))
    page.keyboard.press("ArrowDown")
    expect(page.locator(".story")).to_contain_text("Sprayer-S30")
    page.go_back()
    expect(page.get_by_label("Search", exact=True)).to_have_value("alternator")


def test_paper_gets_the_whole_list_and_charts_that_fit(demo, read):
    reader = read(demo.report).open("stock")
    page = reader.page
    page.evaluate(
        "() => addEventListener('beforeprint', () => window.printed = document.querySelector('tbody').rows.length)"
    )
    page.pdf()
    assert page.evaluate("window.printed") == len(demo.network_demand) > len(reader.rows("Stock list"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 900})
    assert page.locator(".main-svg").evaluate_all("all => all.every(svg => svg.getBoundingClientRect().right <= 700)")
    expect(page.get_by_role("navigation")).to_be_hidden()


def test_a_static_server_gives_a_page_only_the_files_that_it_needs(demo, read):
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=demo.report.parent)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            reader = read(f"http://127.0.0.1:{server.server_port}/report").open("overview")
            reader.check()
            files = {url.partition("#")[0].rpartition("/")[2] for url in reader.requested}
            assert files == {"index.html", "report.css", "report.js", "index.js", "parts.js", "plotly.js"}
            reader.open("part", no="EN-1020").check()
            assert sum("/part-" in url for url in reader.requested) == 1
        finally:
            server.shutdown()
