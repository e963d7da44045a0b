import itertools

import pytest

from pipeline.database.connection import open_database
from tests.pipeline.records.office import MACHINES, Office


@pytest.fixture
def new_office(new_db, tmp_path):
    numbers = itertools.count()

    def make():
        inbox = tmp_path / f"inbox{next(numbers)}"
        inbox.mkdir()
        return Office(open_database(new_db(migrated=True)), inbox)

    return make


@pytest.fixture
def new_desk(migrated_sqlite, tmp_path):
    """Like ``new_office``, but on SQLite alone: for rules in which the database plays no part."""
    numbers = itertools.count()

    return lambda: Office.at(tmp_path / f"desk{next(numbers)}", migrated_sqlite)


@pytest.fixture
def desk(new_desk):
    """The same register as ``office``, which is loaded with the first files."""
    desk = new_desk()
    desk.put("machines.csv", MACHINES)
    return desk


@pytest.fixture
def bare(new_office):
    return new_office()


@pytest.fixture
def office(bare):
    """M1 and M2 are North's and M3 is South's, by load 1."""
    bare.send("machines.csv", MACHINES)
    return bare
