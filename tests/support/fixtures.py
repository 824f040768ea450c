"""Databases and running services for any test."""

from contextlib import closing

import pytest

from tests.needs import need
from tests.support import postgres
from tests.support.processes import Service

DATABASES = ["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]


@pytest.fixture(scope="session")
def cluster():
    """Shared by the session's tests. One that stops PostgreSQL makes its own `Cluster`."""
    need(postgres.absence())
    with closing(postgres.Cluster()) as running:
        yield running


@pytest.fixture(scope="session")
def new_database(request, tmp_path_factory):
    """Gives the URL of a new, empty database of one of the `DATABASES`."""

    def make(kind="sqlite"):
        if kind == "sqlite":
            return f"sqlite:///{tmp_path_factory.mktemp('database') / 'kroncast.db'}"
        return request.getfixturevalue("cluster").new_database()

    return make


@pytest.fixture(params=DATABASES)
def database_url(request, new_database):
    """An empty database; the test runs once on each kind."""
    return new_database(request.param)


@pytest.fixture(scope="session")
def service(new_database):
    """`kroncast serve` on SQLite with one worker. Shared, so it holds other tests' resources."""
    with Service(new_database()) as running:
        yield running


@pytest.fixture(scope="session")
def postgres_service(new_database):
    with Service(new_database("postgresql")) as running:
        yield running


@pytest.fixture(scope="session")
def api(service):
    return service.api


@pytest.fixture(params=DATABASES)
def each_service(request):
    """A shared service; the test runs once on each kind of database."""
    return request.getfixturevalue("service" if request.param == "sqlite" else "postgres_service")


@pytest.fixture
def each_api(each_service):
    return each_service.api


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    """Shows the end of a shared service's log beside a test that failed on it."""
    report = yield
    if report.failed:
        for name, value in getattr(item, "funcargs", {}).items():
            if isinstance(value, Service) and value.process.poll() is None:
                report.sections.append((f"log of {name}", value.output[-4000:]))
    return report
