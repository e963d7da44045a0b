import random
from contextlib import suppress
from datetime import time

import pytest

from pipeline.intake import FileRefused
from tests.pipeline.intake.files import as_csv, as_xlsx, read, rejections, values

KEYS = ["machine_id", "part_no", "failed_on"]
ROW = ["M", "P", "2020-01-01"]


@pytest.fixture
def column(tmp_path):
    def make(cells, name="meter", delimiter=";", **settings):
        rows = [[*KEYS, name], *([*ROW, cell] for cell in cells)]
        return read(tmp_path / "a.csv", as_csv(rows, delimiter=delimiter), **settings)

    return make


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,5", "2.5", "1 234,5", "1'234.5", "1.234.567", "12,34,567"], [1.5, 2.5, 1234.5, 1234.5, 1234567, 1234567]),
        (["1e3", "1,5E+3", "+7", ".5", "0,125", "-0"], [1000, 1500, 7, 0.5, 0.125, 0]),
        (["1.234", "2,5"], [1234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["504", "2.700"], [504, 2700]),
        ([f"17{digit}.901" for digit in range(5)], [170901 + 1000 * digit for digit in range(5)]),
        (["12 500 km", "13000км", "7"], [12500, 13000, 7]),
        (["", "n/a", "-", "NULL", "3"], [None, None, None, None, 3]),
    ],
)
def test_numbers_as_people_write_them(column, cells, expected):
    assert values(column(cells), "meter") == expected


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["1.234"], ";"), (["1,234"], ","), (["1.234"], ","), (["1.234", "1,5", "2.5"], ";"), (["1.234", "5678"], "\t")],
)
def test_an_unclear_mark_holds_the_file_back_until_it_is_set(column, cells, delimiter):
    with pytest.raises(FileRefused, match=r"in meter.*'1.234' on line 2.*set decimal"):
        column(cells, delimiter=delimiter)
    readings = {values(column(cells, delimiter=delimiter, decimal=mark), "meter")[0] for mark in ".,"}
    assert readings == {1.234, 1234}


def test_one_slip_does_not_turn_thousands_into_decimals(column):
    with pytest.raises(FileRefused, match="set decimal"):
        column(["177,900", "184,400", "190,100", "12,34"], delimiter=",")


def test_a_setting_that_the_file_contradicts_holds_it_back(column):
    with pytest.raises(FileRefused, match=r"decimal is \",\", but meter has '2.5' on line 3"):
        column(["1.234", "2.5"], decimal=",")


def test_hours_with_three_decimals_in_a_comma_separated_file(column):
    assert values(column(["1.125"], "repair_hours", ","), "repair_hours") == [1.125]


def test_another_column_can_show_the_mark(tmp_path):
    text = as_csv([[*KEYS, "meter", "repair_hours"], [*ROW, "1.234", "2,5"]], delimiter=";")
    assert values(read(tmp_path / "a.csv", text), "meter") == [1234]


def test_a_total_is_no_evidence(tmp_path):
    text = as_csv([[*KEYS, "quantity"], [*ROW, 999], [*ROW, 235], ["Summe", "", "", "1.234"]], delimiter=";")
    assert values(read(tmp_path / "a.csv", text), "quantity") == [999, 235]


def test_mixed_currencies_hold_the_file_back(tmp_path):
    with pytest.raises(FileRefused, match="mixes currencies: '5 USD' on line 2 and '6 €' on line 3"):
        read(tmp_path / "a.csv", "part_no;model;unit_cost\nA;M;5 USD\nB;M;6 €\n")


@pytest.mark.parametrize("delimiter", ";,\t")
@pytest.mark.parametrize(("mark", "meter"), [(",", "7.5"), (".", "7,5"), (",", "7")])
def test_quantities_with_three_decimals_are_not_thousands(tmp_path, mark, meter, delimiter):
    rows = [[*KEYS, "quantity", "meter"], *([*ROW, f"{count}{mark}000", meter] for count in (4, 12))]
    assert values(read(tmp_path / "a.csv", as_csv(rows, delimiter=delimiter)), "quantity") == [4, 12]


def test_one_quantity_with_a_mark_is_never_made_a_thousand_by_another_column(tmp_path):
    rows = [[*KEYS, "quantity", "meter"], [*ROW, "2", "7.5"], [*ROW, "1,000", "8"]]
    with pytest.raises(FileRefused, match=r"in quantity.*set decimal"):
        read(tmp_path / "a.csv", as_csv(rows, delimiter=";"))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [(["4", "1.200"], [4, 1200]), (["0,000", "12,000", "3,000-"], [0, 12, -3]), (["2,5", "7 St"], [2.5, 7])],
)
def test_counts_of_stock(tmp_path, cells, expected):
    rows = [["part_no", "counted_on", "on_hand"], *(["P", "2020-01-01", cell] for cell in cells)]
    assert values(read(tmp_path / "a.csv", as_csv(rows, delimiter=";")), "on_hand") == expected


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_time_of_more_than_a_day_is_hours(tmp_path, date_1904):
    hours = [24, 30.5, 1400, 1500, 9000]

    def finish(book, sheet):
        sheet.write_column(1, 3, [each / 24 for each in hours], book.add_format({"num_format": "h:mm"}))

    book = as_xlsx({"S": [[*KEYS, "wait_hours"], *[ROW] * len(hours)]}, finish, date_1904=date_1904)
    assert values(read(tmp_path / "a.xlsx", book), "wait_hours") == pytest.approx(hours)


def test_prices_with_their_currency(tmp_path):
    text = "part_no;model;unit_cost\nA;M;1.234,50 €\nB;M;EUR 12,-\n"
    assert values(read(tmp_path / "a.csv", text), "unit_cost") == [1234.5, 12]


def test_number_cells_are_exact_whatever_the_setting(tmp_path):
    rows = [[*KEYS, "repair_hours"], *([*ROW, cell] for cell in (1.234, "1.234", time(1, 30), "2:15"))]
    found = read(tmp_path / "a.xlsx", as_xlsx({"S": rows}, default_date_format="hh:mm"), decimal=",")
    assert values(found, "repair_hours") == [1.234, 1234, 1.5, 2.25]


@pytest.mark.parametrize(
    ("name", "cell", "fault"),
    [
        *(("meter", cell, "is not a number") for cell in ("inf", "NaN", "1e999", "1,2,3", "12 5", "0x1F", "km", "1_0")),
        ("meter", "-5", "is negative"),
        ("wait_hours", "−0,5", "is negative"),
        ("meter", "(5)", "is negative"),
        ("repair_hours", "90 km", "is not a number"),
        ("quantity", "L5", "is not a number"),
        ("quantity", "-10001", "is less than -10,000"),
        ("quantity", "1,5", "is not a whole number"),
        ("quantity", "10001", "is over 10,000"),
    ],
)
def test_a_value_out_of_range_is_rejected(column, name, cell, fault):
    assert rejections(column(["1", cell], name)) == {3: f"{name} '{cell}' {fault}"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "mark", "delimiter"), [(",", ".", ","), (".", ",", ";"), (" ", ",", "\t"), ("", ".", ";")]
)
def test_random_columns_are_read_rightly_or_held_back(column, group, mark, delimiter):
    rng, taken = random.Random(group), 0
    for _ in range(40):
        digits = rng.randrange(4)
        truth = [round(10 ** rng.uniform(1, 6.5), digits) for _ in range(rng.choice([1, 3, 30]))]
        cells = [f"{value:,.{digits}f}".translate({ord(","): group, ord("."): mark}) for value in truth]
        with suppress(FileRefused):
            assert values(column(cells, delimiter=delimiter), "meter") == truth
            taken += 1
    assert taken >= 30
