"""What the commands say to a user who has no register of machines."""

import re

DAYS = [f"2025-{month:02}-{day}" for month in range(1, 12) for day in (10, 20)]


def run(command, tmp_path, **files):
    (inbox := tmp_path / "inbox").mkdir()
    for name, lines in files.items():
        (inbox / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return " ".join(command("run", "inbox", "--direct").split())


def test_a_shop_is_told_of_pieces_and_of_no_dealer_or_machine(command, tmp_path):
    sales = ["part_no,sold_on,Status", *(f"A,{day},Zq" for day in DAYS)]
    said = run(command, tmp_path, sales=sales, stock=["part_no,on_hand,counted_on", "A,0,2025-11-20"])
    assert re.search(r"Demand \d+ pieces expected in the next 12 months, of 1 part Backtest", said)
    assert re.search(r"totals\. \d+ of A\. sales\.csv", said)
    status = command("status")
    assert "2025-11-20" in status.splitlines()[-1]
    assert not re.search("Norms|machine models|days_late", status)


def test_a_file_with_findings_about_several_dealers_names_each(command, tmp_path):
    sales = ["dealer,part_no,sold_on", *(f"{dealer},A,{day}" for day in DAYS for dealer in "NS")]
    stock = [
        "dealer,part_no,bin,on_hand,counted_on",
        *(f"{dealer},A,1,{n},2025-11-20" for dealer in "NS" for n in "12"),
    ]
    assert re.findall(r"(\w) in stock\.csv: One bin", run(command, tmp_path, sales=sales, stock=stock)) == ["N", "S"]


def test_repairs_that_wait_for_the_register_are_said_to_count(command, tmp_path):
    said = run(command, tmp_path, repairs=["machine_id,part_no,failed_on", *(f"M1,A,{day}" for day in DAYS)])
    assert "Rows 22 taken as demand only, 0 rejected" in said
    assert "Waiting 22 repairs count as demand, and wait for their machines to be registered" in said
    assert "22 waiting (counted as demand meanwhile: 22 repairs)" in " ".join(command("status").split())
