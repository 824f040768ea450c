import csv
import json

import numpy as np
import pytest

from tests.support.api import codes, npy, ok, series

DAYS = (np.datetime64("2024-01-01") + np.arange(200)).astype(str).tolist()


def nested(values):
    return np.where(np.isnan(values), None, values).tolist()


def from_history(api, model, values, **fields):
    body = {"history": nested(values), **fields}
    return ok(api.post(f"/v1/models/{model['id']}/forecast", json=body))


@pytest.fixture(scope="module")
def model(api):
    return api.fit(api.upload(series(), rows=["a", "b", "c"], times=DAYS[:60]), method="als")


@pytest.fixture(scope="module")
def step(api, model):
    (term,) = api.read(model, "coefficients")["terms"]
    return lambda matrix: np.array(term["A"]) @ matrix @ np.array(term["B"]).T


def test_later_steps_come_by_recursion_from_any_origin(api, model, step):
    forecast = api.read(model, "forecast", horizon=2, origin=31)
    np.testing.assert_allclose(forecast["mean"], [step(series()[30]), step(step(series()[30]))])
    assert forecast["times"] == ["2024-02-01T00:00:00", "2024-02-02T00:00:00"]
    assert forecast["rows"] == ["a", "b", "c"]


def test_a_callers_history_needs_no_times(api, model, step):
    forecast = from_history(api, model, np.ones((1, 3, 4)))
    np.testing.assert_allclose(forecast["mean"], [step(np.ones((3, 4)))])
    assert (forecast["times"], forecast["warnings"]) == ([1], [])


def test_intervals_nest_and_the_table_holds_the_same_numbers(api, model):
    query = {"horizon": 2, "level": [80, 97.5]}
    forecast = api.read(model, "forecast", **query)
    inner, outer = forecast["intervals"]
    bounds = [outer["lower"], inner["lower"], forecast["mean"], inner["upper"], outer["upper"]]
    assert (np.diff(bounds, axis=0) > 0).all()
    table = api.get(f"/v1/models/{model['id']}/forecast", params={**query, "format": "csv"})
    lines = list(csv.DictReader(table.text.splitlines()))
    names = ["lower_97.5", "lower_80", "mean", "upper_80", "upper_97.5"]
    for name, expected in zip(names, bounds, strict=True):
        assert [float(line[name]) for line in lines] == np.ravel(expected).tolist()


def test_an_impulse_spreads_by_the_models_own_step(api, model, step):
    found = api.read(model, "impulse-response", row="b", column="2", horizon=2)
    shock = np.zeros((3, 4))
    shock[1, 2] = 1
    np.testing.assert_allclose(found["response"], [shock, step(shock), step(step(shock))])
    assert api.read(model, "impulse-response", row=1, column=2, horizon=2) == found
    assert found["shock"] == {"row": "b", "column": "2"}


def test_appended_observations_are_used_without_a_refit(each_api):
    dataset = each_api.upload(series())
    model = each_api.fit(dataset, method="als")
    before, new = each_api.read(model, "forecast"), series(2, seed=1)
    ok(each_api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(new)))
    after = each_api.read(model, "forecast")
    assert (after["times"], after["mean"]) == ([62], from_history(each_api, model, new)["mean"])
    assert each_api.read(model, "forecast", origin=60) == before


@pytest.mark.parametrize("levels", [[], [90]])
def test_the_stored_tail_gives_what_the_whole_history_does_despite_gaps_and_seasons(api, levels):
    values = series(200) + 5 * (np.arange(200) % 7)[:, None, None]
    values[:, 0, 0] = values[-15:, 1, 1] = np.nan
    dataset = api.upload(values, times=DAYS)
    model = api.fit(dataset, method="als", preprocess={"seasonal_means": True}, train_size=150)
    stored = api.read(model, "forecast", horizon=3, level=levels)
    assert stored["mean"][0][0][0] is None
    assert stored["mean"][0][1][1] is not None
    options = {"horizon": 3, "levels": levels}
    assert from_history(api, model, values[3:], times=DAYS[3:], **options) == stored
    untimed = from_history(api, model, values[3:], **options)
    assert untimed["mean"] == stored["mean"]
    assert "season_assumed" in codes(untimed)
    earlier = from_history(api, model, values[97:100], times=DAYS[97:100])
    assert earlier == api.read(model, "forecast", origin=100)


def test_a_history_of_any_length_gives_the_forecast_of_its_last_steps(api, model):
    values, options = series(3000), {"horizon": 2, "levels": [90]}
    whole, tail = (from_history(api, model, part, **options) for part in (values, values[-100:]))
    assert whole["times"] == [3000, 3001]
    assert whole["mean"] == tail["mean"]


def test_times_in_another_notation_or_irregular_ones_place_the_season_too(api):
    values = series(60) + 5 * (np.arange(60) % 4)[:, None, None]
    seasonal = {"method": "als", "preprocess": {"seasonal_means": True}, "season_length": 4}
    irregular = np.cumsum(np.random.default_rng(0).integers(1000, 9000, 60)).tolist()
    for times, given in (
        (DAYS[:60], ["Feb 10, 2024", "Feb 11, 2024"]),
        (irregular, irregular[40:42]),
    ):
        model = api.fit(api.upload(values, times=times), **seasonal)
        placed = from_history(api, model, values[40:42], times=given)
        assert placed["mean"] == api.read(model, "forecast", origin=42)["mean"]


def test_json_may_start_with_a_byte_order_mark(api, model):
    body = json.dumps({"history": nested(series(1))}).encode("utf-8-sig")
    headers = {"Content-Type": "application/json; charset=utf-8"}
    reply = api.post(f"/v1/models/{model['id']}/forecast", content=body, headers=headers)
    assert ok(reply) == from_history(api, model, series(1))
