import numpy as np
import pytest

from pipeline.intake import FileRefused, read_plain_table
from tests.pipeline.intake.files import as_xlsx

COLUMNS = {"life": ["hours"], "failed": [], "count": []}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "Fans\nHours;FAILED\n1.234,5;yes\n\n7;\n".encode("utf-16")),
        ("a.xlsx", as_xlsx({"Cover": [["x"]], "S": [["Fans"], ["life", "failed"], [1234.5, "yes"], [], [7]]})),
    ],
    ids=["csv", "xlsx"],
)
def test_cells_and_numbers_come_with_their_lines(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    table = read_plain_table(tmp_path / name, COLUMNS, ["life"])
    assert (table.lines.tolist(), table.texts("failed")) == ([3, 5], ["yes", ""])
    assert table.numbers("life").tolist() == [1234.5, 7]
    assert np.isnan(table.numbers("count")).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,failed\n1,1\n", "columns life is needed, but its first row is 'age', 'failed'"),
        ("life\n1\nabc\n", "line 3: life 'abc' is not a number"),
        ("life,failed\n1,1\n2,5,1\n", "line 3: the row has 3 cells"),
        ("life;failed\n1.234;1\n", "set decimal"),
        ("life,hours\n1,2\n", "more than one column could be life"),
    ],
)
def test_a_fault_names_the_file_and_line(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(FileRefused, match=f"^a.csv: .*{message}"):
        read_plain_table(tmp_path / "a.csv", COLUMNS, ["life"]).numbers("life")
