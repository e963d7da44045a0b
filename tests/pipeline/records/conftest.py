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
def bare(new_office):
    return new_office()


@pytest.fixture
def office(bare):
    """M1 and M2 are North's and M3 is South's, by load 1."""
    bare.send("machines.csv", MACHINES)
    return bare
