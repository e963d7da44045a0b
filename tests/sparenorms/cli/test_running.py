import csv
import re
import shlex

from tests.jobs import small_inbox


def test_the_demo_keeps_to_itself_runs_twice_and_its_hints_work(cli, demo_run, tmp_path):
    first = demo_run
    first.copy_to(tmp_path)
    assert "pandas" in first.stderr
    assert "prefect" not in first.stderr
    assert sorted(path.name for path in first.folder.iterdir()) == ["sparenorms-demo", "sparenorms.toml"]
    with (tmp_path / "sparenorms-demo/results/current_network_demand.csv").open(encoding="utf-8") as file:
        demand = sum(float(row["expected"]) for row in csv.DictReader(file))
    assert f"{demand:,.0f} pieces expected" in first.stdout
    assert re.search(r"Late +Demo North", first.stdout)
    assert "nothing new; publication 1" in cli("demo", "--direct").stdout
    hints = [shlex.split(line)[1:] for line in first.stdout.splitlines() if line.startswith("  sparenorms s")]
    assert ["Demo" in cli(*words).stdout or words[1] == "norms" for words in hints] == [True] * 3


def test_the_demo_stays_out_of_a_database_with_other_records(cli, tmp_path):
    cli("ingest", small_inbox(tmp_path / "inbox"), "--direct")
    refused = cli("demo", "--direct", env={"SPARENORMS_DB": "sqlite:///sparenorms.db"}, ok=False)
    assert "holds other records" in refused.stderr
    assert not (tmp_path / "sparenorms-demo").exists()


def test_the_summary_tells_what_was_not_taken_and_strict_fails_on_it(cli, tmp_path):
    inbox = small_inbox(tmp_path / "inbox")
    (inbox / "parts.csv").unlink()
    (inbox / "a\x1b[2J[red].pdf").write_text("%PDF")
    (inbox / "Dealer 01/bad.csv").write_text("machine_id,part_no,failed_on\nX,P0001,never\nX,P0001,2024-01-01\n")
    (inbox / "Dealer 02/unclear.csv").write_text("machine_id,part_no,failed_on\nX,P0001,01/02/2024\n")
    done = cli("run", "inbox", "--direct", "--strict", ok=False)
    summary = " ".join(done.stdout.split())
    for words in (
        "1 waiting, 1 rejected",
        "Skipped a\\x1b[2J[red].pdf",
        "Held back Dealer 02/unclear.csv",
        "inferred from the repairs",
        "Published publication 1",
    ):
        assert words in summary
    assert done.stderr == "Error: --strict: 1 row rejected, 1 row waiting for the register, 1 file held back\n"
    assert (tmp_path / "sparenorms-results/current_norms.csv").is_file()
    assert "nothing new" in cli("publish", "--direct").stdout
