import pytest

from tests.support.api import Api
from tests.support.processes import Service

KEYS = {"ann": "ann-4f9c1d7e0b6a4c52", "bob": "bob:83d0c6b1f5e24a97"}


@pytest.fixture(scope="session")
def guarded(new_database):
    """A service with the `KEYS`. Its `api` has none."""
    keys = ", ".join(f"{workspace}:{key}" for workspace, key in KEYS.items())
    with Service(new_database(), api_keys=keys, log_level="debug") as service:
        yield service


@pytest.fixture(scope="session")
def ann(guarded):
    with Api(guarded.url, KEYS["ann"]) as api:
        yield api


@pytest.fixture(scope="session")
def bob(guarded):
    with Api(guarded.url, KEYS["bob"]) as api:
        yield api
