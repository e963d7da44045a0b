"""Runs that somebody starts from the service's page in Prefect."""

from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pytest

from flows.service import serve
from flows.service.parameters import with_parameters
from pipeline.common.errors import SparenormsError
from pipeline.job.outcome import Outcome
from pipeline.job.request import Request

SERVED = Request(Path("inbox"), out=Path("results"))


@pytest.mark.parametrize("wrap", [dict, lambda values: {"request": values}])
def test_given_parameters_replace_the_services_and_empty_ones_do_not(wrap):
    found = with_parameters(SERVED, wrap({"as_of": "2024-06-30", "out": "june", "inbox": None, "config": ""}))
    assert found == Request(Path("inbox"), as_of=date(2024, 6, 30), out=Path("june"))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"asof": "2024-06-30"}, "'asof', but takes only"), ({"as_of": "June"}, "as_of cannot"), ({"request": 1}, "'req")],
)
def test_a_parameter_is_never_passed_over(parameters, message):
    with pytest.raises(SparenormsError, match=message):
        with_parameters(SERVED, parameters)


def test_after_a_run_into_another_folder_the_services_own_is_written_again(monkeypatch):
    asked, last = [], None
    monkeypatch.setattr(serve, "run_through_prefect", lambda request, *_: asked.append(request) or Outcome())
    for parameters in ({}, {}, {"out": "june"}, {}):
        run = SimpleNamespace(id=1, parameters=parameters)
        last = serve._tick(SERVED, "sqlite:///x.db", SimpleNamespace(alive=False), None, run, last)
    may_skip_the_files = [(request.out.name, request.exported is not None) for request in asked]
    assert may_skip_the_files == [("results", False), ("results", True), ("june", False), ("results", False)]
