import re

import pytest

from pipeline.common.errors import SparenormsError
from pipeline.settings import Settings, load_settings
from pipeline.settings.reference import settings_reference
from pipeline.settings.section import Section


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[stock]\nservice_levle = 0.9", "stock: unknown key 'service_levle'; did you mean 'service_level'?"),
        ("[stok]", "did you mean 'stock'?"),
        ("service_level = 0.9", "did you mean 'service_level' under [stock]?"),
        ("availability = 0.9", "did you mean 'availability' under [targets.\"MODEL\"]?"),
        ("[targets.T]\navailabilty = 0.9", "targets.T: unknown key 'availabilty'; did you mean 'availability'?"),
        ("[stock]\nservice_level = 95", "stock.service_level: Input should be less than 1"),
        ("[costs]\ncarrying_rate = nan", "costs.carrying_rate"),
        ('[targets.T]\nshares = "reference"', "goes together with reference_model"),
        ("[stock]\nbudget = = 1", "line 2"),
    ],
)
def test_a_wrong_setting_names_the_file_and_the_cause(tmp_path, text, message):
    (path := tmp_path / "sparenorms.toml").write_text(text)
    with pytest.raises(SparenormsError) as raised:
        load_settings(path)
    assert str(raised.value).startswith(str(path))
    assert message in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_settings_saved_on_windows_are_read_and_names_forgive_case(tmp_path, encoding):
    (path := tmp_path / "s.toml").write_text('[targets."Трактор 5"]\r\nmission = 40\r\n', encoding=encoding, newline="")
    assert load_settings(path).target("трактор5").mission == 40


def test_a_name_in_look_alike_cyrillic_letters_finds_its_model():
    assert Settings(targets={"\N{CYRILLIC CAPITAL LETTER TE}150": {"mission": 40}}).target("T150").mission == 40


def test_the_reference_is_up_to_date(manual):
    assert manual("settings.md") == settings_reference(), "python -m pipeline.settings.reference > docs/settings.md"


def test_the_reference_explains_every_setting():
    def sections(kind):
        return [kind, *(each for child in kind.__subclasses__() for each in sections(child))]

    rows = [line.split(" | ") for line in settings_reference().splitlines() if line.startswith("| `")]
    explained = {row[0].strip("| `") for row in rows if row[-1].strip("| ")}
    tables = set(re.findall(r"\w+", " ".join(re.findall("^## .*", settings_reference(), re.MULTILINE))))
    assert {key for section in sections(Section) for key in section.model_fields} - explained - tables == set()
    assert ["| `service_life_years`", "`10`", "whole number from 1, up to 100"] in [row[:3] for row in rows]
