import os

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from benchmarks import data
from tests.needs import need

pytest_plugins = ["tests.support.fixtures"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Test processes run side by side, and idle BLAS threads spin on each other's cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
threadpool_limits(1)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real series."""
    need(data.absence())
    return data.folder()


@pytest.fixture(scope="session")
def real_series(real_data):
    """Loads a real series by name."""
    return data.load
