"""What one API process has acknowledged, the next forecast on another one sees."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sqlalchemy import text

from tests.support.api import npy, ok, refusal, series
from tests.support.databases import connect
from tests.support.fixtures import DATABASES
from tests.support.processes import Service

# Ten steps to a stored chunk, so that appends both extend one and begin the next.
VALUES = series(40, 27, 30)


@pytest.fixture(scope="module", params=DATABASES)
def pair(request):
    """Two services on one database."""
    shared = request.getfixturevalue("service" if request.param == "sqlite" else "postgres_service")
    with Service(shared.database_url, workers=0) as other:
        yield shared, other


def fitted(api):
    dataset = api.upload(VALUES[:27])
    model = api.fit(dataset, method="als", lags=[1, 2], max_iter=3)
    return f"/v1/datasets/{dataset['id']}", model


@pytest.mark.slow
def test_each_append_is_seen_at_once_while_others_keep_asking(pair):
    writer, reader = (service.api for service in pair)
    dataset, model = fitted(writer)
    terms = writer.read(model, "coefficients")["terms"]

    def steps_seen(**query):
        forecast = reader.read(model, "forecast", **query)
        (steps,) = forecast["times"]
        expected = sum(t["A"] @ VALUES[steps - t["lag"]] @ np.transpose(t["B"]) for t in terms)
        np.testing.assert_allclose(forecast["mean"][0], expected, atol=1e-9)
        return steps

    with ThreadPoolExecutor(3) as others:
        for steps in range(28, 41):
            asking = [others.submit(steps_seen) for _ in range(6)]
            ok(writer.post(f"{dataset}/observations", content=npy(VALUES[steps - 1 : steps])))
            assert steps_seen() == steps_seen(origin=steps) == steps
            assert {each.result() for each in asking} <= {steps - 1, steps}
    assert [steps_seen(origin=n) for n in range(2, 41)] == list(range(2, 41))


def test_replies_are_reused_only_for_the_same_question(pair):
    api = pair[1].api
    model = fitted(api)[1]
    for query in 2 * [{}, {"horizon": 2}, {"level": 80}, {"level": [80, 95]}, {"level": 2}]:
        computed = api.read(model, "forecast", origin=27, **query)
        assert api.read(model, "forecast", **query) == computed


@pytest.mark.parametrize("whole_dataset", [False, True])
def test_a_delete_is_seen_at_once(pair, whole_dataset):
    writer, reader = (service.api for service in pair)
    dataset, model = fitted(writer)
    path = f"/v1/models/{model['id']}"
    assert reader.read(model, "forecast") == reader.read(model, "forecast")
    assert writer.delete(f"{dataset}?cascade=true" if whole_dataset else path).is_success
    for part in ("forecast", "forecast?origin=27", "coefficients"):
        refusal(reader.get(f"{path}/{part}"), 404)
    refusal(reader.post(f"{path}/forecast", json={"history": VALUES[:2].tolist()}), 404)


@pytest.mark.slow
def test_forecasts_outlive_the_connection_that_checks_them(postgres_service):
    api = postgres_service.api
    dataset, model = fitted(api)
    drop = text(
        "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
        "WHERE datname = current_database() AND query LIKE '%PREPARE look_up%' "
        "AND pid <> pg_backend_pid()"
    )
    for steps in (27, 28):
        for _ in range(3):
            assert api.read(model, "forecast")["times"] == [steps]
        with connect(postgres_service.database_url) as database, database.read() as session:
            assert session.scalars(drop).all()
        ok(api.post(f"{dataset}/observations", content=npy(VALUES[:1])))
