import pytest
from pydantic import ValidationError

from pipeline.records.findings import Kind
from pipeline.records.resolve.codes import nearest_codes
from pipeline.settings import Settings
from tests.pipeline.records.office import HEAD, as_lines


def test_look_alike_letters_are_one_code(desk):
    desk.put("parts.csv", "part_no,model", "KP-10,Т1")
    assert desk.send("a.csv", HEAD, "М1,КР-10,2016-01-05,", "M2,KP-10,2016-01-05,").total_waiting == 0
    assert as_lines(desk.snapshot().parts, "model part_no") == ["T1,KP-10"]
    assert (desk.repairs("machine_id"), desk.findings()) == (["M1", "M2"], [])


def test_similar_codes_are_suggested_and_merged_only_by_an_alias(desk):
    desk.put(
        "more.csv", "machine_id,model,commissioned_on", "7,T.1,2015-01-01", "1-10,T1,2015-01-01", "11-0,T1,2015-01-01"
    )
    desk.send(
        "a.csv", HEAD, "M1,AB-07,2016-01-05,", "M2,ab7,2016-01-05,", "M2,007,2016-01-06,", "007,AB-07,2016-01-05,"
    )
    assert desk.snapshot().repair_counts == {"007": 1, "AB-07": 1, "ab7": 1}
    advice = [
        text.partition("under ")[2] for (text,) in desk.view(f"findings WHERE kind = '{Kind.SIMILAR_CODES}'", "advice")
    ]
    assert sorted(advice) == [
        '[records.machine_aliases] in the settings: "007" = "7"',
        '[records.model_aliases] in the settings: "T1" = "T.1"',
        '[records.part_aliases] in the settings: "AB-07" = "ab7"',
    ]
    assert desk.view("waiting_rows", "reason")[0][0].endswith("the nearest known is '7'")
    version = desk.version()
    aliases = {"part_aliases": {"AB7": "AB-07"}, "machine_aliases": {"007": "7"}, "model_aliases": {"T.1": "T1"}}
    desk.configure(records=aliases)
    desk.ingest()
    assert (desk.snapshot().repair_counts, desk.findings()) == ({"007": 1, "AB-07": 3}, [])
    assert desk.version() != version
    desk.configure()
    desk.ingest()
    assert desk.version() == version


def test_the_nearest_code_is_found_among_many():
    known = [f"re-{number}" for number in range(10_000, 90_000, 137)]
    assert nearest_codes(["re0010137", "xe-10137", "re-10137a", "re-1037"], known) == ["re-10137"] * 4
    assert nearest_codes(["a"], []) == [None]


@pytest.mark.parametrize("aliases", [{"A": "B", "b": "a"}, {"A": "B", "a": "C"}, {"A": " "}])
def test_aliases_must_have_one_meaning(aliases):
    with pytest.raises(ValidationError, match=r"alias|meanings"):
        Settings.model_validate({"records": {"part_aliases": aliases}})
