import csv
import io
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.common.errors import SparenormsError
from pipeline.output.files import guard, write_csv, write_rows


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t1", "\r=1", "＝1", "'=1", "-"])
def test_what_a_spreadsheet_would_run_is_guarded(text):
    assert guard(text) == "'" + text


@pytest.mark.parametrize("text", ["", "a=b", "-5", "-1,5", "-1.5e-07", "00123", "<b>x</b>", "'quoted'"])
def test_other_text_is_left_alone(text):
    assert guard(text) == text


def test_a_file_is_replaced_whole_or_not_at_all(tmp_path):
    path = tmp_path / "new" / "a.csv"
    write_csv(path, ["=a", "b"], [("Ремък\r", -0.1 - 0.2), (None, True), (date(2024, 1, 2), "=1+1")])
    written = "'=a,b\r\n\"Ремък\r\",-0.30000000000000004\r\n,true\r\n2024-01-02,'=1+1\r\n".encode()
    assert path.read_bytes() == written
    with pytest.raises(ZeroDivisionError):
        write_csv(path, ["a"], ([1 / n] for n in (1, 0)))
    assert path.read_bytes() == written
    assert list(path.parent.iterdir()) == [path]
    with pytest.raises(SparenormsError, match="cannot be written"):
        write_csv(path / "b.csv", ["a"], [])


KINDS = [
    st.floats(),
    st.floats(1e-3, 1e9),
    st.integers(),
    st.text('a,"\r\n é'),
    st.dates(),
    st.integers() | st.text("a"),
]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(KINDS), min_size=1, max_size=3), st.data())
def test_csv_is_what_the_standard_library_writes(kinds, data):
    rows = data.draw(st.lists(st.tuples(*(st.none() | kind for kind in kinds)), max_size=5))
    ours, theirs, header = io.StringIO(), io.StringIO(), ["a,b"] * len(kinds)
    write_rows(ours, header, rows)
    csv.writer(theirs).writerows([header, *([guard(c) if isinstance(c, str) else c for c in row] for row in rows)])
    assert ours.getvalue() == theirs.getvalue()
