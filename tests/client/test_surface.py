"""The SDK covers the API, in both clients, under few names."""

import inspect
import re
import subprocess
import sys

import numpy as np
import pytest

import kroncast_client
from kroncast_client import AsyncClient, Client, ModelOptions, NotFoundError
from kroncast_client._options import Preprocess, ReadOptions
from tests.client.support import KEY, VALUES, Relay, connect


def methods(kind):
    return {name: value for name, value in vars(kind).items() if not name.startswith("_")}


def tour(client, idle, folder):
    dataset = client.upload(VALUES[:50])
    assert client.append(dataset, VALUES[50:]).shape == (60, 3, 4)
    assert client.append(dataset, VALUES[:1], times=[60]).changes.steps_added == 1
    assert client.remove_observations(dataset, 60).revision == 4
    assert len(client.values(dataset, revision=3).values) == 61
    assert client.get_dataset(dataset.id).end == 59
    assert [each.id for each in client.list_datasets(limit=1)] == [dataset.id]
    np.testing.assert_array_equal(client.values(dataset).values, VALUES)
    client.add_covariates(dataset, {"price": np.arange(62.0)})
    assert client.covariates(dataset).covariates["price"][-1] == 61

    model = client.wait(client.fit(dataset, method="als", wait=False))
    assert client.list_models(dataset, status="succeeded") == [model] == [client.get_model(model)]
    term = client.coefficients(model).terms[0]
    np.testing.assert_allclose(client.forecast(model).mean[0], term.A @ VALUES[-1] @ term.B.T)
    np.testing.assert_allclose(
        client.forecast(model, history=VALUES[:9]).mean, client.forecast(model, origin=9).mean
    )
    response = client.impulse_response(model, 1, 2, horizon=1).response
    np.testing.assert_allclose(response[1], np.outer(term.A[:, 1], term.B[:, 2]))
    assert client.diagnostics(model)["convergence"]["tol"] == 1e-6
    assert client.performance(model, start=50).steps == 10
    assert client.anomalies(model, level=50, start=50, limit=7).to_pandas().shape == (7, 4)
    page = client.report(model, folder / "report.html")
    assert "<html" in page
    assert (folder / "report.html").read_text(encoding="utf-8") == page

    assert client.refit(model).dataset_revision == 5

    backtest = client.backtest(dataset, ["als"])
    assert client.list_backtests(dataset) == [backtest] == [client.get_backtest(backtest.id)]
    client.delete_backtest(backtest)
    client.delete_model(model)
    client.delete_dataset(dataset, cascade=True)
    with pytest.raises(NotFoundError):
        client.get_dataset(dataset)

    waiting = idle.upload(VALUES)
    for job in (idle.fit(waiting, wait=False), idle.backtest(waiting, wait=False)):
        assert idle.cancel(job).status == "cancelled"
    idle.delete_dataset(waiting, cascade=True)
    assert client.is_alive()
    assert client.is_ready()
    assert "kroncast_jobs" in client.metrics()


@pytest.mark.parametrize("kind", ["sync", "async"])
def test_every_operation_is_covered(kind, service, idle_service, api, tmp_path):
    relays = Relay(), Relay()
    with (
        connect(kind, service.url, transport=relays[0]) as client,
        connect(kind, idle_service.url, transport=relays[1], api_key=KEY) as idle,
    ):
        tour(client, idle, tmp_path)
    sent = [f"{r.method} {r.url.path}" for relay in relays for r in relay.requests]
    published = [
        f"{method.upper()} {re.sub(r'{.*?}', '[^/]+', path)}"
        for path, operations in api.get("/openapi.json").json()["paths"].items()
        for method in operations
    ]
    assert len(published) > 20
    assert [each for each in published if not any(re.fullmatch(each, s) for s in sent)] == []


def test_every_option_is_typed(api):
    document = api.get("/openapi.json").json()
    schemas = document["components"]["schemas"]

    def fields(name):
        return set((schemas.get(name) or schemas[f"{name}-Input"])["properties"])

    upload = document["paths"]["/v1/datasets"]["post"]["parameters"]
    assert {p["name"] for p in upload if p["in"] == "query"} == {
        "name",
        "dry_run",
        *ReadOptions.__annotations__,
    }
    assert fields("NewModel") == {
        "dataset_id",
        "train_size",
        "alias",
        "refit_every",
        *ModelOptions.__annotations__,
    }
    assert fields("Preprocess") == set(Preprocess.__annotations__)
    assert fields("NewBacktest") <= {"dataset_id", *inspect.signature(Client.backtest).parameters}


def test_the_two_clients_match():
    blocking, awaitable = methods(Client), methods(AsyncClient)
    assert blocking.keys() ^ awaitable.keys() == {"close", "aclose"}
    for name in blocking.keys() - {"close"}:
        assert blocking[name].__wrapped__ is awaitable[name].__wrapped__
        assert blocking[name].__name__ == name
        assert blocking[name].__doc__
        assert inspect.iscoroutinefunction(awaitable[name])


def test_help_shows_a_method_as_it_is_called(client):
    signature = inspect.signature(client.fit)
    assert next(iter(signature.parameters)) == "dataset"
    assert signature.return_annotation is kroncast_client.Model


def test_all_lists_exactly_the_public_names():
    public = {name for name in vars(kroncast_client) if not name.startswith("_")}
    assert public | {"__version__"} == set(kroncast_client.__all__)


_BARE = """
import sys

class Absent:
    def find_spec(self, name, path, target=None):
        if name in "pandas polars xarray matplotlib scipy numba app core".split():
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, Absent())
import numpy, kroncast_client

with kroncast_client.Client(sys.argv[1]) as client:
    forecast = client.fit_forecast(numpy.load(sys.argv[2]), 2, method="als")
print(forecast)
for method in (forecast.to_pandas, forecast.to_xarray, forecast.plot):
    try:
        method()
    except ImportError as error:
        print(error)
"""


def test_it_works_without_the_extras_and_names_them(service, tmp_path):
    np.save(tmp_path / "values.npy", VALUES)
    command = [sys.executable, "-W", "error", "-c", _BARE, service.url, tmp_path / "values.npy"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert done.stderr == ""
    assert done.stdout.splitlines() == [
        "<Forecast: 2 steps of 3 × 4, 60 to 61>",
        "This needs pandas: pip install 'kroncast-client[pandas]'",
        "This needs xarray: pip install 'kroncast-client[xarray]'",
        "This needs matplotlib: pip install 'kroncast-client[plot]'",
    ]
