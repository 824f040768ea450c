import pytest

from app.worker.fork_server import FORKS
from tests.support.fixtures import DATABASES
from tests.support.processes import Kroncast, Service

needs_fork = pytest.mark.skipif(not FORKS, reason="finds a worker's child by its place in Linux")

# Short, and yet a loaded machine does not make a living worker miss it.
WORKER_TIMEOUT = 4


class Site(Service):
    """An API without workers of its own."""

    def worker(self, **settings):
        defaults = {"worker_timeout_seconds": WORKER_TIMEOUT, "fit_threads": 1}
        return Kroncast("worker", database_url=self.database_url, **defaults | settings)


@pytest.fixture(scope="module", params=DATABASES)
def site(request, new_database):
    with Site(new_database(request.param), workers=0) as running:
        yield running
