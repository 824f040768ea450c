"""The paper's wind example, from upload to forecast, over HTTP."""

import json

import numpy as np
import pytest
from sqlalchemy import text

from tests.support.api import codes, ok
from tests.support.databases import connect
from tests.support.processes import Service


def upload_wind(api, real_data):
    file = ("wind.csv.gz", (real_data / "wind.csv.gz").read_bytes())
    return ok(api.post("/v1/datasets", files={"file": file}), 201)


def factors(api, model):
    (term,) = api.read(model, "coefficients")["terms"]
    return np.array(term["A"]), np.array(term["B"])


@pytest.fixture(scope="module")
def wind(api, real_data):
    return upload_wind(api, real_data)


def test_the_upload_is_described(wind):
    assert (wind["name"], wind["shape"], wind["missing"]) == ("wind", [480, 17, 17], 0)
    assert (wind["start"], wind["end"]) == ("1992-11-01T00:00:00", "1993-02-28T18:00:00")
    assert (wind["frequency"], wind["season_length"], wind["warnings"]) == ("PT6H", 4, [])


def test_banded_gives_the_papers_figures_and_says_that_it_is_explosive(api, wind):
    model = api.fit(wind, method="banded", train_size=400)
    a, b = factors(api, model)
    assert model["result"]["bandwidths"] == {"a": 4, "b": 5}
    assert ((a == 0).sum(), (b == 0).sum()) == (198, 219)
    assert model["result"]["spectral_radius"] == pytest.approx(1.71, abs=0.01)
    assert not model["result"]["stable"]
    assert "explosive" in codes(model)
    assert codes(api.read(model, "forecast")) == []
    assert "explosive" in codes(api.read(model, "forecast", horizon=2))
    assert "explosive" in codes(api.read(model, "impulse-response", row=0, column=0))
    table = api.get(f"/v1/models/{model['id']}/forecast?horizon=2&format=csv")
    assert table.headers["Kroncast-Warnings"] == "explosive"


def test_als_matches_tensorts(api, wind, real_data):
    expected = json.loads((real_data / "tensorts_estimates.json").read_text())
    (expected,) = expected["wind_als"]["terms"]
    a, b = factors(api, api.fit(wind, method="als", train_size=400))
    np.testing.assert_allclose(a, expected["A"], atol=1e-5, rtol=0)
    np.testing.assert_allclose(b, expected["B"], atol=1e-5, rtol=0)


def test_sparse_gives_the_known_figures_and_its_penalties_reproduce_it(api, wind):
    model = api.fit(wind, method="sparse", train_size=400)
    result = model["result"]
    assert result["sparsity"] == pytest.approx({"a": 0.76, "b": 0.82}, abs=0.03)
    assert result["lambdas"] == pytest.approx({"a": 47, "b": 5.7}, rel=0.15)
    again = api.fit(wind, method="sparse", train_size=400, lambdas=result["lambdas"])
    np.testing.assert_allclose(factors(api, again), factors(api, model), atol=1e-9)


def test_the_forecast_is_the_papers_formula_also_after_a_restart(database_url, real_data):
    with Service(database_url) as service:
        dataset = upload_wind(service.api, real_data)
        model = service.api.fit(dataset, method="banded", train_size=400)
        a, b = factors(service.api, model)
        last = ok(service.api.get(f"/v1/datasets/{dataset['id']}/values"))["values"][-1]
        forecast = service.api.read(model, "forecast")
        assert service.stop() == 0
    np.testing.assert_allclose(forecast["mean"], [a @ last @ b.T], atol=1e-12)
    assert (forecast["times"], forecast["intervals"]) == (["1993-03-01T00:00:00"], [])
    with Service(database_url, workers=0) as service:
        assert service.api.read(model, "forecast") == forecast
    with connect(database_url) as database, database.read() as session:
        query = text("SELECT bandwidth_a, bandwidth_b, lambda_a FROM models")
        assert session.execute(query).all() == [(4, 5, None)]
