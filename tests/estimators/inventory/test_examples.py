"""The examples in the docstrings of the inventory formulas and of planning."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import estimators.inventory
import pipeline.planning

MODULES = [
    importlib.import_module(found.name)
    for package in (estimators.inventory, pipeline.planning)
    for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}.")
]


@pytest.mark.parametrize(
    "module", [each for each in MODULES if ">>>" in inspect.getsource(each)], ids=lambda m: m.__name__
)
def test_the_examples_give_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
