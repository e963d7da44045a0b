import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from pipeline.common.errors import SparenormsError
from sparenorms.cli import calc

PAGES = Path(__file__).parents[3] / "docs" / "models"
VALID = [
    "stock --per-year 24 --lead-time-days 30 --fill-rate 0.9 --service-level 0.9 --waiting-days 1 --set-size 2 "
    "--order-every-days 7 --pack-size 3 --rate-cv 0.2",
    "warehouse --per-year 2 --lead-time-days 30 --transport-days 2 --pieces 3",
    "renewal --t0 5 --b1 2 --b2 2 --q 0.8",
    "renewal --t0 5 --v 0.2 --repair-time 0.1",
    "gamma --mean 4000 --size 25 --v 0.3 --confidence 0.9 --gamma 0.9 --precision 0.1",
    "gamma --mean 4000 --size 25 --shape 2",
    "queue --load 0.928 --waiting-cost 200 --holding-cost 25 --machines 5",
    "allocate --failures 12 --exposure 20000 --repair-hours 4 --survival-probability 0.9 --mission 100 "
    "--availability 0.992 --shares 1 --units-per-hour 1",
    "experts --expert 3",
]


def run(words):
    app = typer.Typer()
    calc.register(app)
    result = CliRunner().invoke(app, ["calc", *words.split(), "--json"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def with_each_option(command, value):
    words = command.split()
    return [" ".join([*words[:place], value, *words[place + 1 :]]) for place in range(2, len(words), 2)]


def figures(text, number):
    return [number(word) if re.fullmatch(r"[\d.]+(e-\d+)?", word) else word for word in text.split()]


@pytest.mark.parametrize("page", ["life-laws", "renewal", "gamma-life", "queue", "stock", "allocation", "experts"])
def test_the_manuals_worked_examples(page, tmp_path):
    example = re.search(r"```sh\n(.*?)```\s*```text\n(.*?)```", (PAGES / f"{page}.md").read_text("utf-8"), re.DOTALL)
    script = f'sparenorms() {{ "$PYTHON" -m sparenorms "$@"; }}\n{example[1]}'
    environment = os.environ | {"PYTHON": sys.executable}
    printed = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env=environment, text=True)
    assert figures(printed, float) == figures(example[2], lambda word: pytest.approx(float(word), rel=2e-5))


def test_renewal_gives_a_row_of_the_reference_table():
    found = run("renewal --t0 1.2 --b2 3 --q 0.4")
    assert [found["exact"], found["approximation"], found["as_printed"]] == pytest.approx(
        [1.1066, 1.0778, 4.48], abs=1e-4
    )
    assert "does not hold" in found["note"]


def test_general_and_alternating_renewal():
    assert run("renewal --t0 1.85 --v 0.01 --q 0.5 --q 0.2 --q 0.1")["exact"] == pytest.approx(4, abs=1e-3)
    assert run("renewal --t0 9 --b1 1 --repair-time 0.25")["availability"] == pytest.approx(0.8)


def test_stock_gives_the_cumulative_poisson_table_for_a_mean_of_2():
    found = run("stock --per-year 73 --lead-time-days 10 --fill-rate 0.9 --set-size 4")
    assert [row["stock_level"] for row in found["levels"]][:6] == [0, 4, 8, 12, 16, 20]
    assert [row["fill_rate"] for row in found["levels"]][:6] == pytest.approx(
        [0, 0.1353, 0.406, 0.6767, 0.8571, 0.9473], abs=5e-5
    )
    assert (found["stock_level"], found["lead_time_demand"]) == (20, pytest.approx(8))


def test_with_no_stock_every_request_waits_for_the_supplier_and_the_transport():
    found = run("warehouse --per-year 9,3 --lead-time-days 30 --transport-days 1,5 --pieces 0")
    assert [row["waiting_days"] for row in found["dealers"]] == pytest.approx([31, 35])
    assert found["without_a_warehouse"] == {"total_stock": 0, "fill_rate": 0, "waiting_days": pytest.approx(30)}


def test_what_is_unknown_is_null():
    assert run("gamma --mean 10 --shape 1 --size 1")["t_gamma"] is None
    assert run("experts --expert 1,? --expert 3,?")["parts"][1]["median"] is None
    targets = "--survival-probability 0.9 --mission 1 --availability 0.9"
    found = run(f"allocate --failures 1,0 --exposure 9 --repair-hours ?,1 {targets}")
    assert [found["availability"], found["elements"][1]["allowed_repair_hours"]] == [None, None]


@pytest.mark.parametrize("value", ["-1", "nan", "inf", "-inf"])
@pytest.mark.parametrize("command", VALID)
def test_every_option_refuses_impossible_numbers(command, value):
    for words in with_each_option(command, value):
        with pytest.raises(SparenormsError, match=r"\A[^\n]+\Z"):
            run(words)


@pytest.mark.slow
@pytest.mark.parametrize("value", ["0", "1", "1e-320", "1e-30", "1e30", "1e308"])
@pytest.mark.parametrize("command", VALID)
def test_extreme_numbers_give_figures_or_one_line(command, value):
    for words in with_each_option(command, value):
        try:
            assert run(words)
        except SparenormsError as error:
            assert re.fullmatch(r".*(must|too large|too far|no sample|at least one).*", str(error)), words


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("renewal --t0 2 --b1 2 --q 0", "--q must be a finite number above 0, not 0"),
        ("renewal --t0 2", "give either --b1, for Weibull lives, or --v, for normal lives"),
        ("gamma --mean 1 --v 0.3 --size 9 --confidence 1.5", "confidence must be above 0 and below 1, not 1.5"),
        (
            "queue --load 1 --waiting-cost -2 --holding-cost 1",
            "the waiting cost must be a finite number, 0 or more, not -2",
        ),
    ],
)
def test_the_user_sees_one_line(cli, words, message):
    done = cli("calc", *words.split(), ok=False)
    assert (done.stdout, done.stderr) == ("", f"Error: {message}\n")
