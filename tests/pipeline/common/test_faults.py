import errno
import pickle
import tempfile

import numpy as np
import pytest

from pipeline.common.errors import TransientError
from pipeline.common.faults import Step, guarded, plain_machine_errors


def fail(error):
    raise error


def test_a_parts_own_error_becomes_a_value_that_can_leave_a_worker():
    assert guarded(Step.FIT, "T", "P1", divmod, 7, 2) == (3, 1)
    broken = pickle.loads(pickle.dumps(guarded(Step.FIT, "T", "P1", fail, ValueError("no root\nadvice"))))
    assert str(broken) == "the fit of part P1 on T: ValueError: no root"
    assert "in fail" in broken.traceback


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.EIO, "I/O"), ImportError("so"), TransientError("x")])
def test_a_passing_error_gets_through_even_if_a_library_wraps_it(error):
    def wrapping():
        try:
            fail(error)
        except Exception:
            raise ValueError("did not converge") from None

    for compute in (lambda: fail(error), wrapping):
        with pytest.raises(type(error)):
            guarded(Step.STOCK, None, "P1", compute)


def test_a_lack_of_memory_names_the_part_also_from_a_worker():
    with pytest.raises(MemoryError) as caught:
        guarded(Step.STOCK, None, "P1", np.zeros, 2**58)
    with pytest.raises(TransientError, match="Memory ran out in the stock of part P1: "), plain_machine_errors():
        raise pickle.loads(pickle.dumps(caught.value))


@pytest.mark.parametrize(("file", "named"), [(None, tempfile.gettempdir()), ("/srv/out/a.csv", "/srv/out ")])
def test_a_full_disk_names_the_folder(file, named):
    with pytest.raises(TransientError, match=f"no room in .*{named}"), plain_machine_errors():
        raise OSError(errno.ENOSPC, "No space left on device", file)
