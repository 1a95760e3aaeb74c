"""Settings that keep the suite quick."""

import gc
import os

# The tests' matrices are small, and the other cores have tests of their own to run.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_configure():
    """As the command line does: a run makes many objects, and few of them are in cycles."""
    gc.set_threshold(50_000)


def pytest_collection_finish():
    """What has been imported and collected stays, so the garbage collector need not search it."""
    gc.freeze()
