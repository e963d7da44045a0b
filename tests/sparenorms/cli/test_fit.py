import json

import pytest


def test_json_holds_both_distributions_of_a_truncated_table(cli, shared):
    done = cli("fit", shared / "data" / "lives" / "circuit-breakers.csv", "--json")
    fits = json.loads(done.stdout)
    found = [fits["weibull"]["shape"], fits["weibull"]["scale"], fits["normal"]["mean"], fits["normal"]["sd"]]
    assert found == pytest.approx([3.72675, 81.1473, 72.7585, 22.3295], rel=1e-5)
    assert (fits["note"], done.stderr) == ("", "")


def test_thin_data_give_null_and_unused_columns_are_listed(cli, tmp_path):
    (tmp_path / "lives.csv").write_text("life,failed,cuont\n5,1,3\n9,0,2\n")
    done = cli("fit", "lives.csv", "--json")
    fits = json.loads(done.stdout)
    assert (fits["weibull"], fits["normal"]) == (None, None)
    assert "single failure" in fits["note"]
    assert "Columns not used: cuont" in done.stderr


def test_a_poor_fit_is_named_in_the_note(cli, tmp_path):
    lives = [*range(100, 200), *range(1000, 1100)]
    (tmp_path / "lives.csv").write_text("life,failed\n" + "".join(f"{life},1\n" for life in lives))
    assert "fits poorly" in json.loads(cli("fit", "lives.csv", "--json").stdout)["note"]
