"""Why a publication is not reproduced."""

import numpy as np
import pytest

from pipeline.common import cache_keys
from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading
from pipeline.publication import provenance, store
from pipeline.publication.compare import compare_frames
from tests.pipeline.publication.samples import LATER, publish_both

NUDGED = LATER | {"norms": LATER["norms"].assign(per_100_machines_year=lambda n: n.per_100_machines_year * 1.0001)}
OLD_NUMPY = cache_keys.library_versions() | {"numpy": "1.9.9"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "name", "then", "cause"),
    [
        (provenance, "library_versions", OLD_NUMPY, rf"with numpy 1.9.9 \(now {np.__version__}\)\..* numpy==1.9.9$"),
        (provenance, "source_digest", "abc", "Another program made it: release .*, source abc"),
        (store, "made_with", None, "An earlier release .* made it"),
        (provenance, "source_digest", cache_keys.source_digest(), "The program and its libraries are the same"),
    ],
)
def test_the_cause_is_named(tmp_path, monkeypatch, command, module, name, then, cause):
    with monkeypatch.context() as patch:
        patch.setattr(module, name, lambda: then)
        publish_both(open_database(f"sqlite:///{tmp_path}/sparenorms.db"))
    monkeypatch.setattr("pipeline.job.publish.reproduce", lambda *_: NUDGED)
    with pytest.raises(SparenormsError, match=f"was not reproduced.*{cause}"):
        command("publications", "reproduce", "2")


def test_the_size_of_a_difference_is_given(tmp_path):
    with reading(publish_both(open_database(f"sqlite:///{tmp_path}/sparenorms.db"))) as connection:
        [difference] = compare_frames(connection, 2, NUDGED)
    assert difference.largest == pytest.approx(1 - 1 / 1.0001)


def test_no_stored_fit_outlives_the_libraries_that_made_it(monkeypatch):
    before = cache_keys.digest_of("the same histories")
    monkeypatch.setattr(cache_keys, "library_versions", lambda: OLD_NUMPY)
    monkeypatch.setattr(cache_keys, "_program", cache_keys._program.__wrapped__)
    assert cache_keys.digest_of("the same histories") != before
