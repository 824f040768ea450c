import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import core
from benchmarks import data
from tests.needs import need

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Test processes run side by side, and idle BLAS threads spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)


def pytest_xdist_setupnodes():
    """Fills numba's cache once, or each process of a first run would compile the kernels."""
    core.warm_up()


@pytest.fixture(scope="session")
def real_data():
    """The folder of real series."""
    need(data.absence())
    return data.folder()


@pytest.fixture(scope="session")
def real_series(real_data):
    """Loads a real series by name."""
    return data.load
