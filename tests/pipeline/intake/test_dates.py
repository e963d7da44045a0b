import random
from datetime import date, datetime, timedelta

import pytest

from pipeline.intake import FileRefused
from tests.pipeline.intake.files import as_csv, as_xls, as_xlsx, as_xml, notes, read, rejections, values

HEADER = ["machine_id", "read_on", "meter"]


@pytest.fixture
def column(tmp_path):
    return lambda *cells, **settings: read(
        tmp_path / "a.csv", as_csv([HEADER, *(["M", cell, 1] for cell in cells)]), **settings
    )


def days(found):
    return [str(day) for day in values(found, "read_on")]


@pytest.mark.parametrize("order", [None, "dmy", "mdy"])
def test_forms_that_can_mean_only_the_11th_of_april(column, order):
    cells = [
        *("2018-04-11", "2018-4-11", "2018/04/11", "2018.04.11", "20180411", "20180411T101500", "2018-04-11 23:59"),
        *("2018-04-11T00:30:00Z", "2018-04-11T23:30:00.123-08:00", "2018-04-11 00:00:00 UTC", "11 Apr 2018"),
        *("11-APR-18", "April 11th, 2018", "Wed, 11 Apr 2018", "2018-Apr-11", "11APR2018", "11. April 2018"),
        *("11 април 2018 г.", "11 квітня 2018 р.", "43201", "43201.75", "1523404800000"),
    ]
    assert days(column(*cells, date_order=order)) == ["2018-04-11"] * len(cells)


@pytest.mark.parametrize(
    "cell",
    ["2018-02-30", "31.04.2018", "2018-13-04", "2018", "2018-04", "Jun-08", "12", "0218-04-11", "2018-04-11 25:00"],
)
def test_what_is_no_day_is_rejected(column, cell):
    assert rejections(column("2018-04-11", cell)) == {3: f"read_on '{cell}' is not a date"}


@pytest.mark.parametrize(
    ("cells", "order", "first"),
    [
        (["04/05/2018", "25/04/2018"], None, "2018-05-04"),
        (["04/05/2018", "04/25/2018"], None, "2018-04-05"),
        (["04/05/2018"], "mdy", "2018-04-05"),
        (["04/05/18 7:05"], "dmy", "2018-05-04"),
        (["04/05/18"], "ymd", "2004-05-18"),
        (["04/04/2018"], None, "2018-04-04"),
        (["04.05.2018"], None, "2018-05-04"),
        (["04.05.98"], None, "1998-05-04"),
        (["04-05-98", "25-05-98"], None, "1998-05-04"),
        (["04/05/2018", "04/25/2018", "04/26/2018", "04/27/2018"], "dmy", "2018-04-05"),
    ],
)
def test_the_order_comes_from_the_column_or_the_setting(column, cells, order, first):
    found = column(*cells, date_order=order)
    assert (days(found)[0], rejections(found)) == (first, {})
    assert "Dates in read_on are read" in notes(found)


@pytest.mark.parametrize(
    ("cells", "order"),
    [
        (["04/05/2018", "01/02/2018"], None),
        (["04-05-2018"], None),
        (["18-04-11", "17-04-15"], None),
        (["04/05/2018", "2018-04-25", "25.04.2018"], None),
        (["04/05/2018", "25/04/2018", "04/25/2018"], None),
        (["04/05/2018", "04/25/2018"], "dmy"),
        (["04.05.2018", "04.25.2018"], None),
    ],
)
def test_an_unclear_order_holds_the_file_back(column, cells, order):
    with pytest.raises(FileRefused, match=r"read_on.*on line \d") as caught:
        column(*cells, date_order=order)
    assert "date_order" in str(caught.value)


def test_one_slip_among_many_clear_dates_is_only_rejected(column):
    clear = [f"{day}/{month}/2018" for day in range(13, 29) for month in (1, 2)]
    found = column("04/05/2018", "04/25/2018", *clear)
    assert days(found)[0] == "2018-05-04"
    assert rejections(found) == {3: "read_on '04/25/2018' is not a date when read day first"}


def test_a_dealers_order_overrides_the_general_one(column):
    settings = {"date_order": "dmy", "dealers": {"Big Sky": {"date_order": "mdy"}}}
    assert days(column("04/05/2018", dealer="big sky", **settings)) == ["2018-04-05"]
    assert days(column("04/05/2018", dealer="Nord", **settings)) == ["2018-05-04"]


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%m-%Y", "%y-%m-%d", "%d-%m-%y", "%b %d %Y"])
def test_random_columns_are_read_rightly_or_held_back(column, form):
    rng, taken = random.Random(form), 0
    for size in [1, 2, 3, 5, 100] * 4:
        truth = [date(1995, 1, 1) + timedelta(rng.randrange(10_000)) for _ in range(size)]
        try:
            assert values(column(*(day.strftime(form) for day in truth)), "read_on") == truth
            taken += 1
        except FileRefused:
            assert size < 100
    assert taken >= 4


def test_only_events_cannot_lie_in_the_future(tmp_path, column):
    later = date.today() + timedelta(30)
    assert "is in the future" in rejections(column(date.today(), later))[3]
    text = f"machine_id,model,commissioned_on,retired_on\nA,M,{later},{later}\nB,M,2020-01-01,9999-12-31\n"
    assert values(read(tmp_path / "m.csv", text), "retired_on") == [later, None]


@pytest.mark.parametrize("date_1904", [False, True])
def test_date_cells_beside_text_dates(tmp_path, date_1904):
    rows = [HEADER, ["M", datetime(2018, 4, 11, 23, 59), 1], ["M", "12.04.2018", 2]]
    assert days(read(tmp_path / "a.xlsx", as_xlsx({"S": rows}, date_1904=date_1904))) == ["2018-04-11", "2018-04-12"]


def test_a_column_that_a_spreadsheet_half_converted_is_held_back(tmp_path):
    cells = [*(date(2018, day, 4) for day in (1, 7, 12)), *(f"{day}/04/2018" for day in (13, 20, 28))]
    with pytest.raises(FileRefused, match="swapped day and month"):
        read(tmp_path / "a.xlsx", as_xlsx({"S": [HEADER, *(["M", cell, 1] for cell in cells)]}))


@pytest.mark.parametrize("form", ["xlsx", "xls", "xml"])
def test_a_plain_serial_follows_the_workbooks_calendar(tmp_path, form):
    rows = [HEADER, ["M", (date(2018, 4, 11) - date(1904, 1, 1)).days, 1]]
    books = {
        "xlsx": lambda: as_xlsx({"S": rows}, date_1904=True),
        "xls": lambda: as_xls({"S": rows}, date_1904=True),
        "xml": lambda: as_xml({"S": rows}, "<ExcelWorkbook><Date1904/></ExcelWorkbook>"),
    }
    assert days(read(tmp_path / f"a.{form}", books[form]())) == ["2018-04-11"]


def test_placeholders_for_no_retirement_are_blank(tmp_path):
    cells = ["1/1/1753", "1753-01-01 00:00:00.000", " . . ", "__/__/____", "31-DEC-4712", "2999-12-31", "1970-01-01"]
    rows = [["machine_id", "model", "commissioned_on", "retired_on"], *(["A", "M", "2010-05-06", c] for c in cells)]
    found = read(tmp_path / "a.csv", as_csv([*rows, ["Old", "M", "1950-05-06", "1970-01-01"]]))
    assert (values(found, "retired_on"), rejections(found)) == ([None] * len(cells) + [date(1970, 1, 1)], {})


def test_a_plan_may_name_a_month_and_must_name_a_number(tmp_path):
    months = "".join(f"M,{month},2\n" for month in ("2031-03", "03/2031", "März 2031"))
    found = read(tmp_path / "a.csv", f"model,planned_for,deliveries\n{months}M,2031-03-01,\n")
    assert (values(found, "planned_for"), list(rejections(found))) == ([date(2031, 3, 1)] * 3, [5])


def test_a_reading_for_a_month_is_that_of_its_last_day(tmp_path):
    found = read(tmp_path / "a.csv", "Machine,Month,Meter\nM,2020-02,5\n", columns={"Month": "read_on"})
    assert days(found) == ["2020-02-29"]


def test_a_held_file_tells_the_days_that_it_may_cover(column):
    with pytest.raises(FileRefused) as caught:
        column("02/11/2018", "05/06/2018")
    assert (caught.value.kind, caught.value.period) == ("readings", (date(2018, 2, 11), date(2018, 11, 2)))
