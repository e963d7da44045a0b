"""Orders, signals and bounds on the pages, against a publication worked out by hand."""

import re

import pytest

from pipeline.database.connection import open_database
from pipeline.job.backtest import backtest
from pipeline.output.report import contents, write_report
from tests.pipeline.output.samples import DOUBTFUL, FAILED, HUB, NORTH, ORDERING, SOUTH, TOO_MANY
from tests.pipeline.publication.samples import publish
from tests.pipeline.publishing import Published
from tests.system.report.browsing import SECTIONS, figures

pytestmark = pytest.mark.xdist_group("report")


@pytest.fixture
def report(read, tmp_path):
    """A function that publishes the sample, with some tables replaced, and opens its report."""
    engine = open_database(f"sqlite:///{tmp_path}/a.db")

    def report(width=1400, **frames):
        publish(engine, ORDERING | frames)
        write_report(engine, tmp_path / "report")
        return read(tmp_path / "report", width)

    return report


def cells(rows, *titles):
    return [tuple(row[title].split()[0] for title in titles) for row in rows]


def test_the_overview_leads_with_the_order_its_cost_and_its_fill_rate(report):
    reader = report().open("overview")
    assert reader.tile_titles()[:3] == ["Order now from suppliers", "Fill rate", "Stock to hold"]
    # 120 goes to the supplier. The dealers' 40 stays in the network, and 160 would count it twice.
    assert figures(reader.tile("Order now")) == [120, 12, 1, 2, 40, 1, 1]
    assert figures(reader.tile("Fill rate")) == [95, 95, 62.8]
    assert figures(reader.tile("Stock to hold")) == [170, 46, 32, 44, 2]
    assert "New machines account for 11.5" in reader.tile("Demand, next")
    assert "deliveries" not in reader.text
    assert "doubled since March" in reader.rows("Signals")[0]["What happened"]
    reasons = {row["Part"].split()[0]: row["Why"] for row in reader.rows("Parts that need attention")}
    assert "after 13 in the last. The part's failure rate has changed." in reasons["00123"]
    assert "would replace orders worth 30" in reader.text
    assert "zero" not in reasons


def test_few_records_need_attention_only_where_stock_rests_on_them(report):
    reader = report(stock=ORDERING["stock"].assign(stock_level=1)).open("overview")
    thin = [row["Part"].split()[0] for row in reader.rows("Parts that need attention") if "Few records" in row["Why"]]
    assert thin == ["zero"]


def test_the_networks_orders_surplus_and_plan(report, monkeypatch):
    monkeypatch.setattr(contents, "LISTED_FOR_NETWORK", 2)
    reader = report().open("orders")
    places = reader.rows("Orders by place")
    assert cells(places, "Place", "Order now") == [("Hub", "120"), ("North", "40"), ("south", "0")]
    assert [row["Stock counts"] for row in places] == ["1 missing", "1 old", "Up to date"]
    assert "Missed" in places[2]["Fill rate"]
    assert cells(reader.rows("Order lines"), "Place", "Order now") == [("Hub", "12"), ("North", "4")]
    assert "2 of 3 are listed here" in reader.text
    assert cells(reader.rows("Transfers"), "From", "To", "Pieces") == [("south", "North", "3")]
    assert cells(reader.rows("Surplus"), "Surplus", "Kind", "Needed by") == [("3", "Too", "North"), ("7", "Dead", "–")]
    assert reader.traces("Purchase plan by month")[0]["y"] == [120, 0, 160]
    assert "78 pieces, worth 280, from suppliers" in reader.text


def test_one_places_orders(report):
    reader = report().open("orders", dealer=NORTH)
    assert "11 pieces on 2 lines from the warehouse" in reader.tile("Order now")
    lines = reader.rows("Order lines")
    assert cells(lines, "Part", "Order now", "Value", "Owed") == [
        ("00123", "4", "40", "1"),
        ("same", "7", "unknown", "0"),
    ]
    assert ["Old" in row["Counted"] for row in lines] == [False, True]
    assert cells(reader.rows("Transfers"), "From", "Pieces") == [("south", "3")]
    reader.page.get_by_role("button", name="Why").first.click()
    reader.page.get_by_text("Forecast: <i>North's</i> machines are old.").wait_for()
    reader.open("orders", dealer=HUB)
    assert cells(reader.rows("Purchase plan"), "Year", "Jan", "Feb", "Jun") == [
        ("28", "12", "·", "16"),
        ("50", "·", "·", "50"),
    ]
    assert "1 part to count" in reader.text
    assert "Target missed" in reader.open("orders", dealer=SOUTH).tile("Fill rate")
    assert reader.tile("Order now").startswith("Nothing")


def test_the_fill_rate_leads_the_stock_and_is_weighed_by_requests(report):
    reader = report().open("stock")
    belt = reader.rows("Stock list")[0]
    assert list(belt)[:3] == ["Part", "Fill rate", "Hold now"]
    assert figures(f"{belt['Fill rate']} {belt['Hold now']} {belt['Value']}") == [93.5, 17, 12, 170]  # (6·98 + 2·80)/8
    reader.open("part", no="00123")
    assert figures(reader.tile("Order now")) == [12, 120, 4]
    assert figures(reader.tile("Fill rate")) == [93.5, 17, 170, 23]
    assert "Signal: The rate has doubled since March." in reader.text
    assert "Far from last year: signal The rate doubled, so more are needed." in reader.text


def test_a_bound_is_never_shown_or_summed_as_a_forecast(report):
    reader = report().open("demand")
    assert figures(reader.tile("Demand, next"))[0] == 25 + 90 + 0.5
    assert "Leaves out 1 part without a forecast" in reader.tile("Demand, next")
    assert reader.rows("Forecast by part")[-1]["Demand"] == "–\nbound: below 75.0"
    words = reader.open("part", no="New:1%").tile("Demand, next")
    assert words.startswith("–")
    assert "Bound: an average year needs under 75.0." in words


def test_without_counts_or_plans_the_pages_say_so(report):
    unknown = ["order_lines", "order_qty", "order_value", "supplier_order_value", "surplus_value", "fill_rate_now"]
    reader = report(
        stock_summary=ORDERING["stock_summary"].drop(columns=unknown),
        orders=ORDERING["orders"][["dealer", "part_no", "is_warehouse", "stock_level"]].assign(count_state="missing"),
        transfers=ORDERING["transfers"][:0],
        network_demand=ORDERING["network_demand"].drop(columns="from_new_machines"),
    ).open("overview")
    assert reader.tile_titles()[:3] == ["Fill rate", "Stock to hold", "Order now"]
    assert reader.tile("Order now").split()[:4] == ["–", "No", "stock", "count"]
    assert "No deliveries are planned" in reader.text
    for query in ({}, {"dealer": NORTH}):
        reader.open("orders", **query).check()
        assert "on_hand" in reader.text
        assert "Nothing" not in reader.text
    assert "Order now" not in reader.open("part", no="00123").tile_titles()


def test_every_page_fits_a_phone(report):
    reader = report(375)
    for name in SECTIONS:
        reader.open(name).check()
    for page, key in (("orders", "dealer"), ("stock", "dealer"), ("dealer", "name")):
        for place in (HUB, NORTH):
            reader.open(page, **{key: place}).check()


def test_doubted_lines_and_missing_parts_stand_apart(report):
    reader = report(**DOUBTFUL).open("overview")
    assert "Lacks 1 part that could not be computed. Check 1 line before ordering." in reader.tile("Order now")
    assert "pump is missing." in reader.text
    for page, query in (("orders", {}), ("orders", {"dealer": NORTH}), ("dealer", {"name": NORTH})):
        reader.open(page, **query).check()
        assert [(row["Part"], row["Why"]) for row in reader.rows("Check before ordering")] == [("same Seal", TOO_MANY)]
        assert reader.rows("Could not be computed")[0]["What is known"] == FAILED
        assert cells(reader.rows("Order lines"), "Part", "Used since", "Supplier") == [("00123", "3", "=Acme")]
    assert cells(reader.open("orders").rows("Could be cancelled"), "Part", "Cancel", "Value") == [("zero", "11", "22")]
    assert TOO_MANY in reader.open("part", no="same").text
    assert "could not be computed" in reader.open("part", no="pump").text


def test_with_sales_alone_the_pages_about_machines_say_what_they_need(read, tmp_path):
    tables = ("stock", "stock_summary", "orders", "warehouse_stock", "network_demand", "demand", "monthly_demand")
    publish(engine := open_database(f"sqlite:///{tmp_path}/a.db"), {name: ORDERING[name] for name in tables})
    write_report(engine, tmp_path / "report")
    reader = read(tmp_path / "report")
    for name in SECTIONS:
        reader.open(name).check()
        assert ("needs a register of machines" in reader.text) == (name in ("norms", "changes", "models"))
        assert name == "guide" or not re.search("deliveries|Resting on own|Life of replacements", reader.text), name
    assert [row["Part"].split()[0] for row in reader.open("demand").rows("Forecast by part")][:2] == ["00123", "zero"]
    assert figures(reader.open("part", no="zero").tile("Demand, next"))[0] == 0.5


def test_a_workshop_with_no_register_reads_of_no_fleet_and_of_no_network(read, tmp_path):
    days = [f"{year}-{month:02}-15" for year in (2023, 2024, 2025) for month in range(1, 13)]
    repairs = [{"machine_id": "M1", "part_no": "A", "failed_on": day} for day in days]
    stock = [{"part_no": "A", "on_hand": 0, "counted_on": days[-1]}]
    published = Published(tmp_path).send(repairs=repairs, stock=stock).run()
    backtest(published.engine, published.settings, 1, reset_months=12)
    write_report(published.engine, tmp_path / "report")
    reader = read(tmp_path / "report")
    unfit = r"\(no dealer\)|[Ff]leet forecast|per machine|delivered|hole network|Counter sales|Rows that do not count"
    for name in ("overview", "orders", "stock", "demand", "dealers", "backtest", "data"):
        reader.open(name).check()
        assert not re.search(unfit, reader.text), name
    assert "counts as demand" in reader.text
    assert [row["Part"] for row in reader.open("orders").rows("Order lines")] == ["A"]
    assert reader.open("backtest").table("Part by part").get_by_role("link", name="A").count()
    assert "meter value" not in reader.open("dealer", name="(no dealer)").text


def test_the_recent_rate_the_trust_in_the_model_and_the_sources_stand_beside_the_forecast(report):
    network = ORDERING["network_demand"].assign(
        recent_rate=[14.0, 96.0, 0.0, None],
        model_trust=[1.0, 0.2, None, None],
        from_services=[None, 60.0, None, None],
        from_sales=[5.0, 0.0, 0.0, None],
    )
    reader = report(network_demand=network, demand=ORDERING["demand"].assign(recent_rate=[11.0, 3.0])).open("demand")
    assert figures(reader.tile("Trust in the age model"))[0] == 100 * (25 * 1.0 + 90 * 0.2) / 115
    rows = {row["Part"].split()[0]: row for row in reader.rows("Forecast by part")}
    shown = cells([rows["00123"], rows["same"]], "Recent rate", "Services", "Counter")
    assert shown == [("14.0", "–", "5.0"), ("96.0", "60.0", "0")]
    total = reader.open("overview").tile("Demand, next")
    for words in (
        "recent rate gives 110.",
        "Workshop: 111.",
        "machine: 5.0.",
        "services account for 60.0",
        "model: 37%",
    ):
        assert words in total
    assert "recent rate gives 14.0" in reader.open("part", no="00123").tile("Demand, next")
    assert "age model for this part: 100%" in reader.text
    assert cells(reader.rows("Stock by place"), "Recent rate") == [("–",), ("11.0",), ("3.0",)]
    assert "recent rate gives 11.0" in reader.open("dealer", name=NORTH).tile("Demand, next")
