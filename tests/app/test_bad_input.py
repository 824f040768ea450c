"""Bad input gets a 4xx that names the cause, and stores nothing. Odd input gives no NaN."""

import json
import re

import numpy as np
import pytest

from tests.support.api import npy, refusal, series
from tests.support.databases import row_counts

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(series())


@pytest.fixture(scope="module")
def model(api, dataset):
    return api.fit(dataset, method="als", lags=[1, 2])


@pytest.fixture
def stores_nothing(service, model):
    before = row_counts(service.database_url)
    yield
    assert row_counts(service.database_url) == before


@pytest.mark.usefixtures("stores_nothing")
class TestRefusals:
    @pytest.mark.parametrize(
        ("body", "cause"),
        [
            (b'{"values": [[[1, 2], [3]], [[1, 2], [3, 4]]]}', r"values\[0\]\[1\]"),
            (b'{"values": [[[1, "two"]], [[3, 4]]]}', "two"),
            (b'{"values": [[[1, 1e999]], [[3, 4]]]}', "(?i)infinit"),
            (npy(np.full((3, 1, 1), np.inf)), "(?i)infinit"),
            (b'{"values": [[[1, 2]]]}', "1 time step"),
            (b'{"values": [[[1]], [[2]]], "colums": ["a"]}', "colums"),
            (b'{"values": [[[1]], [[2]]], "name": "a\\u0000"}', "name"),
            (b"time,row,column,value\n1,a,x,1\n2,a,x,2\n2,a,x,3\n", "duplicates"),
            (b"", "(?i)empty"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_uploads(self, api, body, cause):
        response = api.post("/v1/datasets", content=body, headers={"Idempotency-Key": "refused"})
        assert re.search(cause, refusal(response))

    @pytest.mark.parametrize(
        ("fields", "cause"),
        [
            ({"method": "als", "bandwidths": {"a": 1, "b": 1}}, "bandwidths"),
            ({"method": "banded", "tuning": "ksc"}, "tuning"),
            ({"method": "bandid"}, "'banded'"),
            ({"methd": "als"}, "`methd` is unknown. Did you mean `method`?"),
            ({"preprocess": {"centre": True}}, "`preprocess.centre` is unknown"),
            ({"a\0": 1}, r"`a\x00` is unknown"),
            ({"dataset_id": "\ud800"}, "cannot be read as JSON"),
            ({"tol": "0.1"}, "`tol`"),
            ({"ridge": float("inf")}, "finite"),
            ({"lags": [0]}, "`lags[0]`"),
            ({"lags": list(range(1, 30))}, "limit is 24"),
            ({"method": "als", "train_size": 1}, "steps"),
            ({"method": "als", "lags": [60]}, "steps"),
            ({"train_size": 61}, "only 60 time steps"),
            ({"method": "als", "preprocess": {"seasonal_means": True}}, "season_length"),
        ],
        ids=str,
    )
    def test_models(self, api, dataset, fields, cause):
        body = json.dumps({"dataset_id": dataset["id"], **fields})
        assert cause in refusal(api.post("/v1/models", content=body, headers=JSON))

    @pytest.mark.parametrize(
        ("fields", "cause"),
        [
            ({"models": [{}, {"method": "als", "tuning": "ksc"}]}, "models[1]"),
            ({"models": [{"name": "x"}, {"name": "x"}]}, "'x'"),
            ({"models": [{"name": "naive"}]}, "baseline"),
            ({"train_size": 60}, "train_size"),
            ({"levels": [100]}, "levels[0]"),
        ],
        ids=str,
    )
    def test_backtests(self, api, dataset, fields, cause):
        body = {"dataset_id": dataset["id"], **fields}
        assert cause in refusal(api.post("/v1/backtests", json=body))

    @pytest.mark.parametrize(
        ("fields", "cause"),
        [
            ({"history": series(2, 4, 3).tolist()}, "3 × 4"),
            ({"history": [series(1)[0].tolist(), [[1] * 4, [1] * 4, [1]]]}, "history[1][2]"),
            ({"history": series(1)[0].tolist()}, "history[0][0]"),
            ({"history": series(1).tolist()}, "at least 2"),
            ({"history": [[["1"] * 4] * 3] * 2}, "number"),
            ({"history": [[[float("inf")] * 4] * 3] * 2}, "finite"),
            ({"history": series(2).tolist(), "times": [1]}, "one time for each step"),
            ({"history": series(2).tolist(), "times": [1, None]}, "`times[1]` cannot be null"),
            ({"history": series(2).tolist(), "times": [1.5, 2.5]}, "last step is 59"),
            ({"history": series(2).tolist(), "horizon": 0}, "horizon"),
        ],
        ids=lambda value: value if isinstance(value, str) else "",
    )
    def test_histories(self, api, model, fields, cause):
        path = f"/v1/models/{model['id']}/forecast"
        assert cause in refusal(api.post(path, content=json.dumps(fields), headers=JSON))

    @pytest.mark.parametrize(
        ("query", "cause"),
        [
            ("forecast?horizn=2", "`horizon`"),
            ("forecast?horizon=1&horizon=2", "Give it once"),
            ("forecast?level=80,95", "repeat the parameter"),
            ("forecast?level=0.95", "in percent"),
            ("forecast?origin=61", "to 60"),
            ("forecast?origin=1", "from 2"),
            ("forecast?level=nan", "level"),
            ("impulse-response?row=3&column=0", "0 to 2"),
            ("impulse-response?row=0", "`column` is required"),
        ],
    )
    def test_queries(self, api, model, query, cause):
        assert cause in refusal(api.get(f"/v1/models/{model['id']}/{query}"))

    def test_bodies_that_are_not_json(self, api):
        assert "line 1 column 1" in refusal(api.post("/v1/models", content="{", headers=JSON))
        assert "application/json" in refusal(api.post("/v1/models", data={"dataset_id": "x"}))

    def test_encodings_that_cannot_be_undone(self, api):
        for path in ("/v1/datasets", "/v1/models"):
            reply = api.post(path, content="{}", headers={**JSON, "Content-Encoding": "br"})
            assert "`Content-Encoding`" in refusal(reply)

    def test_a_name_for_appended_steps(self, api, dataset):
        path = f"/v1/datasets/{dataset['id']}/observations?name=new"
        assert "'name' is unknown" in refusal(api.post(path, content=npy(series())))

    def test_forms_without_the_file_or_with_more(self, api):
        file = ("a.npy", npy(series()))
        assert "`file`" in refusal(api.post("/v1/datasets", files={"data": file}))
        no_boundary = api.post("/v1/datasets", headers={"Content-Type": "multipart/form-data"})
        assert "set no Content-Type" in refusal(no_boundary, 400)
        with_name = api.post("/v1/datasets", files={"file": file}, data={"name": "a"})
        assert "query parameters" in refusal(with_name)


def changed(change):
    values = series()
    change(values)
    return values


ODD = {
    "constant row": changed(lambda values: values[:, 0].fill(5)),
    "duplicated rows": series()[:, [0, 0, 1]],
    "all zeros": np.zeros((60, 3, 4)),
    "one row": series(rows=1),
    "one column": series(columns=1),
    "huge": series() * 1e12,
    "tiny": series() * 1e-12,
}


@pytest.mark.parametrize("method", ["als", "banded", "sparse"])
@pytest.mark.parametrize("name", ODD)
@pytest.mark.slow
def test_odd_series_give_a_finite_fit(api, name, method):
    model = api.fit(api.upload(ODD[name]), method=method)
    (term,) = api.read(model, "coefficients")["terms"]
    forecast = api.read(model, "forecast", horizon=2, level=95)
    for array in (term["A"], term["B"], forecast["mean"], forecast["intervals"][0]["upper"]):
        assert np.isfinite(np.array(array, dtype=float)).all()
    assert api.read(model, "diagnostics")
