import tomllib

from tests.places import ROOT


def test_the_version_is_the_projects(command):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert command("--version") == f"sparenorms {project['version']}\n"
