"""What method auto adds to forecasts, as the API gives it."""

import csv
import io

import numpy as np
import pytest

from app.series.steps import parse_step, usual_horizon
from tests.support.api import codes, npy, ok, refusal

MONTHS = (np.datetime64("2019-01") + np.arange(60)).astype("M8[D]").astype(str).tolist()
LABELS = {"rows": ["north", "south", "west"], "columns": ["tea", "rice", "oil", "salt"]}


def sales(steps=60, shape=(3, 4), period=12):
    rng = np.random.default_rng(0)
    season = 1 + 0.2 * np.sin(2 * np.pi * np.arange(steps) / period)[:, None, None]
    return rng.uniform(50, 150, shape) * season * rng.lognormal(0, 0.04, (steps, *shape))


def messages(reply):
    return " ".join(warning["message"] for warning in reply["warnings"])


@pytest.fixture(scope="module")
def model(api):
    values = sales()
    values[30, 1, 2] = 9000
    return api.fit(api.upload(values, times=MONTHS, **LABELS))


@pytest.mark.parametrize(
    ("frequency", "horizon"),
    [("PT1H", 48), ("P1D", 14), ("B", 10), ("P1W", 13), ("P1M", 12), ("P3M", 8), ("P1Y", 5)],
)
def test_the_horizon_follows_the_frequency(frequency, horizon):
    assert usual_horizon(parse_step(frequency, "datetime")) == horizon


def test_a_fit_names_its_findings_by_label_and_time(api, model):
    assert "south × oil at 2021-07-01 (9,000)" in messages(model)
    diagnostics = api.read(model, "diagnostics")
    time, cells = "2021-07-01T00:00:00", [{"row": "south", "column": "oil"}]
    spike = {"kind": "spike", "start": time, "end": time, "cells": cells, "value": 9000}
    assert diagnostics["screening"] == [spike]
    assert diagnostics["combination"]["horizon"] == model["spec"]["horizon"] == 12


def test_a_forecast_names_its_findings_in_the_times_of_its_history(api, model):
    values, path = sales(), f"/v1/models/{model['id']}/forecast"
    values[-1, 0, 1] = 8000
    body = {"history": values[12:].tolist()}
    assert "north × rice at time 47 (8,000)" in messages(ok(api.post(path, json=body)))
    dated = ok(api.post(path, json={**body, "times": MONTHS[12:]}))
    assert "north × rice at 2023-12-01 (8,000)" in messages(dated)


def test_an_appended_spike_is_named(api):
    values = sales()
    values[-1, 2, 3] *= 100
    dataset = api.upload(values[:-1], times=MONTHS[:-1], **LABELS)
    model = api.fit(dataset, method="als", outliers="ignore", preprocess={"seasonal_means": True})
    ok(api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(values[-1:])))
    forecast = api.read(model, "forecast")
    assert "outliers" in codes(forecast)
    assert "west × salt at 2023-12-01" in messages(forecast)


def test_quantiles_are_the_same_by_every_way_of_asking(api, model):
    path, wanted = f"/v1/models/{model['id']}/forecast", [0.9, 0.1, 0.5]
    # A reply without quantiles is cached first.
    assert api.read(model, "forecast", horizon=3, level=80)["quantiles"] == []
    forecast = api.read(model, "forecast", horizon=3, level=80, quantile=wanted)
    assert [each["quantile"] for each in forecast["quantiles"]] == wanted
    high, low, median = (np.array(each["values"]) for each in forecast["quantiles"])
    np.testing.assert_allclose(
        [low, high], [forecast["intervals"][0][b] for b in ("lower", "upper")]
    )
    assert ((low < median) & (median < high)).all()
    body = {"horizon": 3, "levels": [80], "quantiles": wanted}
    assert ok(api.post(path, json=body)) == forecast
    table = csv.DictReader(io.StringIO(api.post(path, json=body, params={"format": "csv"}).text))
    assert [float(line["quantile_0.5"]) for line in table] == median.ravel().tolist()


def test_bad_requests_are_refused_with_their_cause(api, model):
    path = f"/v1/models/{model['id']}/forecast"
    assert "such as 0.9" in refusal(api.get(path, params={"quantile": 90}))
    assert "`times` are those of a `history`" in refusal(api.post(path, json={"times": MONTHS}))
    many = {"horizon": 10_000, "quantiles": np.linspace(0.01, 0.99, 50).tolist()}
    assert "6,120,000 values" in refusal(api.post(path, json=many), 413)
    for spec, words in [
        ({"bounds": {"lower": 1, "upper": 0}}, "must be below the upper"),
        ({"method": "als", "combine": True}, "does not take combine"),
        ({"horizon": 10_001}, "`horizon`"),
    ]:
        body = {"dataset_id": model["dataset_id"], **spec}
        assert words in refusal(api.post("/v1/models", json=body))


def test_bounds_hold_and_combine_leaves_one_member(api, model):
    bounded = api.fit({"id": model["dataset_id"]}, bounds={"upper": 120}, combine=False)
    assert np.max(api.read(bounded, "forecast", quantile=0.99)["quantiles"][0]["values"]) == 120
    members = api.read(bounded, "diagnostics")["combination"]["members"]
    assert [(m["kind"], m["weight"]) for m in members] == [("matrix_autoregression", 1)]


def test_closed_hours_are_null_in_every_format(api):
    values, hours = sales(24 * 14, (2, 2), 24), np.arange(24 * 14)
    values[(hours % 24 < 9) | (hours % 24 > 17)] = np.nan
    times = (np.datetime64("2024-05-06T00:00:00") + 3600 * hours).astype(str).tolist()
    model, query = api.fit(api.upload(values, times=times)), {"horizon": 24, "quantile": 0.5}
    forecast = api.read(model, "forecast", level=80, **query)
    for part in (
        forecast["mean"],
        forecast["intervals"][0]["upper"],
        forecast["quantiles"][0]["values"],
    ):
        np.testing.assert_array_equal(np.isnan(np.array(part, float)), np.isnan(values[:24]))
    table = api.get(f"/v1/models/{model['id']}/forecast", params={**query, "format": "csv"}).text
    assert table.splitlines()[1] == "2024-05-20T00:00:00,0,0,,"
    page = api.get(f"/v1/models/{model['id']}/report").text
    assert "Forecast for 2024-05-20 09:00" in page


@pytest.mark.parametrize(("shape", "wide", "narrow"), [((2, 90), "B", "A"), ((90, 2), "A", "B")])
def test_a_wide_side_has_the_identity(api, shape, wide, narrow):
    values = sales(60, shape)
    values[1:] += 20 * np.random.default_rng(1).normal(size=(59, *shape)).cumsum(axis=0) / 8
    model = api.fit(api.upload(values), lags=[1])
    terms = api.read(model, "coefficients")["terms"]
    assert all(term[wide] == np.eye(90).tolist() for term in terms)
    assert {np.shape(term[narrow]) for term in terms} == {(2, 2)}
    path = f"/v1/models/{model['id']}"
    arrays = np.load(io.BytesIO(api.get(f"{path}/coefficients?format=npz").content))
    assert (arrays[wide].shape, arrays[narrow].shape) == ((len(terms), 90, 90), (len(terms), 2, 2))
    response = np.array(api.read(model, "impulse-response", row=0, column=0)["response"])
    assert not np.delete(response, 0, axis=1 + shape.index(90)).any()
    assert "is the identity" in api.get(f"{path}/report").text
