import os

import matplotlib
import pandas as pd
import pytest

from kroncast_client import Client
from tests.client.support import COLUMNS, KEY, OTHER_KEY, ROWS, TIMES, VALUES, Relay
from tests.support.processes import Service

matplotlib.use("agg")  # On a desktop, pyplot would open windows.


@pytest.fixture(autouse=True, scope="package")
def _plain_environment():
    """Requests go straight to the test's own server, with no key but the test's."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name in ("KRONCAST_URL", "KRONCAST_API_KEY") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        yield


@pytest.fixture(scope="package")
def client(service):
    with Client(service.url) as connected:
        yield connected


@pytest.fixture(scope="package")
def dataset(client):
    """Shared: never append to it."""
    return client.upload(VALUES, times=TIMES, rows=ROWS, columns=COLUMNS, name="shared")


@pytest.fixture(scope="package")
def model(client, dataset):
    return client.fit(dataset, method="als")


@pytest.fixture(scope="package")
def backtest(client, dataset):
    models = ["als", {"method": "banded", "bandwidths": (1, 1), "name": "_$\\narrow$"}]
    return client.backtest(dataset, models, horizon=2, levels=[80])


@pytest.fixture(scope="package")
def idle_service(new_database):
    """It has keys, small limits and no worker, so its jobs stay queued."""
    limits = {"max_body_bytes": 2**20, "max_waiting_jobs": 3}
    keys = f"ann:{KEY},bob:{OTHER_KEY}"
    with Service(new_database(), workers=0, api_keys=keys, **limits) as running:
        yield running


@pytest.fixture
def idle(idle_service):
    with Client(idle_service.url, api_key=KEY) as connected:
        yield connected
        for each in connected.list_datasets():
            connected.delete_dataset(each, cascade=True)


@pytest.fixture
def queued(idle):
    return idle.fit(idle.upload(VALUES), method="als", wait=False)


@pytest.fixture
def relay():
    return Relay()


@pytest.fixture
def relayed(service, relay):
    with Client(service.url, transport=relay) as connected:
        yield connected


@pytest.fixture
def pauses(monkeypatch):
    """The seconds for which clients would have slept."""
    taken = []

    async def execute_async(pause, http):
        taken.append(pause.seconds)

    step = "kroncast_client._flow.Sleep"
    monkeypatch.setattr(f"{step}.execute", lambda pause, http: taken.append(pause.seconds))
    monkeypatch.setattr(f"{step}.execute_async", execute_async)
    return taken


@pytest.fixture
def long():
    index = pd.MultiIndex.from_product([TIMES, ROWS, COLUMNS], names=["when", "site", "kind"])
    return pd.DataFrame({"reading": VALUES.ravel()}, index).reset_index()
