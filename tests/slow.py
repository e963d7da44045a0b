"""Which tests ``make quick`` leaves out: those that need a server, a browser or another process.

Nobody has to say so. A test is slow if it lies in ``tests/system``, runs on PostgreSQL, or uses one of the names below,
itself or through its fixtures and their helpers. A test that is merely long takes ``@pytest.mark.slow``.
"""

import inspect
from functools import cache
from types import CodeType

from tests.places import ROOT

_TESTS = ROOT / "tests"
_PROCESSES = {"subprocess", "multiprocessing", "fork", "Process", "loky", "local_pool"}
_SERVERS = {"postgres_admin", "socket", "socketserver", "HTTPServer", "ThreadingHTTPServer", "ThreadedMotoServer"}


def is_slow(test):
    if test.path.is_relative_to(_TESTS / "system"):
        return True
    if hasattr(test, "callspec") and test.callspec.params.get("new_db") == "postgresql":
        return True
    fixtures = [each.func for definitions in test._fixtureinfo.name2fixturedefs.values() for each in definitions]
    names = set(test.fixturenames).union(*map(_names_reached, [test.function, *fixtures]))
    return not names.isdisjoint(_PROCESSES | _SERVERS)


@cache
def _names_reached(start):
    """Return the names that a function uses, and those of the tests' own functions and classes that it names."""
    names, seen, waiting = set(), set(), [start]
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen.add(id(thing))
        if inspect.isclass(thing):
            waiting += filter(inspect.isfunction, vars(thing).values())
        elif inspect.isfunction(thing):
            thing = inspect.unwrap(thing)
            if thing.__code__.co_filename.startswith(str(_TESTS)):
                names |= (own := _names_in(thing.__code__))
                waiting += (thing.__globals__[name] for name in own if name in thing.__globals__)
    return names


def _names_in(code):
    return set(code.co_names).union(*(_names_in(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
