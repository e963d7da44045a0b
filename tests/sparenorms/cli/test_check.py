from datetime import date, timedelta

import pytest

from pipeline.common.errors import SparenormsError

LOG = "Дилър Север\nМашина;Каталожен №;Дата;Моточасове;Бележка\nM1;007;15.04.2017;12,5;x\nM1;Jun-08;16.04.2017;13;\n"


def test_check_shows_how_a_file_is_understood_and_stores_nothing(cli, tmp_path):
    (tmp_path / "log.csv").write_bytes((LOG + "M1;[red]\x1b[2J;31.04.2017;1;\n;;;;да\n").encode("cp1251"))
    shown = " ".join(cli("check", "log.csv", "--limit", 1).stdout.split())
    for expected in (
        "log.csv: repairs, 2 rows read, 2 rejected",
        "Машина -> machine_id",
        "cp1251",
        "day first",
        "Columns not read: 'Бележка'",
        "3 M1 007 2017-04-15 12.5",
        "line 5: part_no '[red]\\x1b[2J' holds bytes that are not text",
        "failed_on '31.04.2017' is not a date and 1 more",
        "line 4: part_no 'Jun-08'",
    ):
        assert expected in shown
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


def test_check_works_where_the_terminal_lacks_the_letters(cli, tmp_path):
    (tmp_path / "log.csv").write_bytes(LOG.encode())
    assert "2017-04-15" in cli("check", "log.csv", env={"PYTHONIOENCODING": "ascii"}).stdout


def test_a_file_is_held_back_until_its_dealer_has_a_setting(cli, tmp_path):
    (tmp_path / "in" / "Nord").mkdir(parents=True)
    for name in ("a.csv", "in/Nord/a.csv"):
        (tmp_path / name).write_text("machine_id,read_on,meter\nM,04/05/2018,5\n")
    assert "'04/05/2018' on line 2" in cli("check", "in/Nord/a.csv", ok=False).stderr
    (tmp_path / "in" / "sparenorms.toml").write_text('[dealers.nord]\ndate_order = "dmy"\n')
    assert "2018-05-04" in cli("check", "in/Nord/a.csv").stdout
    assert "2018-05-04" in cli("check", "a.csv", "--dealer", "Nord", "--config", "in/sparenorms.toml").stdout


def test_check_points_out_a_typing_error_and_a_new_meter(cli, tmp_path):
    meters = [3000 + 100 * month for month in range(12)] + [50 + 100 * month for month in range(8)]
    meters[4] *= 10
    rows = "".join(f"M,{date(2020, 1, 1) + timedelta(30 * month)},{meter}\n" for month, meter in enumerate(meters))
    (tmp_path / "a.csv").write_text("machine_id,read_on,meter\n" + rows)
    shown = cli("check", "a.csv").stdout
    assert "line 6: 34000 for M on 2020-04-30 looks like a typing error" in shown
    assert "line 14: 50 for M on 2020-12-26 looks like the first reading of a new meter" in shown


@pytest.mark.parametrize(("name", "message"), [("scan.pdf", "nothing would be read"), ("b.csv", "no such file")])
def test_a_file_without_a_table_fails(cli, tmp_path, name, message):
    (tmp_path / "scan.pdf").write_text("%PDF")
    assert message in cli("check", name, ok=False).stderr


@pytest.mark.slow
def test_check_compares_with_a_database_stores_nothing_and_accept_overrules(command, db, tmp_path):
    (tmp_path / "in" / "North").mkdir(parents=True)
    (tmp_path / "in/machines.csv").write_text("machine_id,model,commissioned_on,dealer\nM1,T1,2015-01-01,North\n")
    (tmp_path / "in/parts.csv").write_text("part_no,model,qty_per_machine\nP1,T1,1\n")
    command("ingest", "in", "--db", db, "--direct")
    (tmp_path / "in/North/a.csv").write_text("machine_id,part_no,failed_on,quantity\nM1,P1,2016-01-05,24\n")
    assert "Finding" not in command("check", "in/North/a.csv")
    for _ in ("before it is loaded", "while it is held back"):
        with pytest.raises(SparenormsError, match="would be held back"):
            command("check", "in/North/a.csv", "--db", db)
        assert "North/a.csv" not in command("show", "loaded_files", "--db", db, "--format", "csv")
        assert "24 of P1 on M1" in " ".join(command("ingest", "in", "--db", db, "--direct").split())
    assert "Accepted load 3 (North/a.csv)" in command("accept", "a.csv", "--db", db)
    assert "(large quantities, accepted, line 2)" in command("check", "in/North/a.csv", "--db", db)
