"""Whatever a release offered to its users is still offered."""

import json

import pytest

from tests.release.stored import RELEASES
from tests.release.surface import broken_promises, columns_of, surface


def test_every_release_keeps_its_api_commands_settings_and_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = surface(tmp_path)
    releases = sorted(RELEASES.iterdir())
    assert releases
    for release in releases:
        released = json.loads((release / "surface.json").read_text(encoding="utf-8"))
        broken = broken_promises(released, now)
        assert not broken, "\n".join([f"Users of {release.name} rely on these:", *broken])


RELEASED = {"run: required": ["inbox"], "years": True, "years: maximum": 50, "seed": True, "seed: minimum": 0}


@pytest.mark.parametrize(
    ("change", "kept"),
    [
        ({"months": True, "months: maximum": 12}, True),
        ({"years: maximum": 60, "seed: minimum": -1}, True),
        ({"years: maximum": None}, True),
        ({"years: maximum": 40}, False),
        ({"seed: minimum": 1}, False),
        ({"seed: maximum": 99}, False),
        ({"seed": None}, False),
        ({"run: required": ["inbox", "db"]}, False),
    ],
)
def test_additions_pass_and_removals_and_changes_do_not(change, kept):
    now = {key: value for key, value in (RELEASED | change).items() if value is not None}
    assert (broken_promises(RELEASED, now) == []) == kept


@pytest.mark.parametrize(("header", "kept"), [("a b c", True), ("b a", False), ("a c b", False), ("a", False)])
def test_a_new_column_may_only_go_last(header, kept):
    released, now = (dict(columns_of("sheet", names.split())) for names in ("a b", header))
    assert (broken_promises(released, now) == []) == kept
