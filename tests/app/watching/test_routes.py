import numpy as np
import pytest

import core
from tests.app.reports.reading import report, words
from tests.support.api import codes, ok, refusal, series
from tests.support.sales import MONTHS, Sales


@pytest.mark.parametrize("method", ["auto", *core.METHODS])
@pytest.mark.slow
def test_a_rise_by_half_is_followed_or_told_within_three_steps(api, method):
    sales = Sales(api, 60)
    model = sales.fit(method=method)
    ok(sales.send(slice(66)))
    assert "stale_model" not in codes(api.read(model, "forecast"))
    sales.values[66:] *= 1.5
    for months in (69, 78):
        ok(sales.send(slice(months)))
        forecast = api.read(model, "forecast")
        error = np.abs(forecast["mean"] - sales.values[months]).sum() / sales.values[months].sum()
        assert "stale_model" in codes(forecast) or error < 0.12
    assert "stale_model" not in codes(api.read(model, "forecast", origin=66))


def test_staleness_names_its_part_of_the_grid_and_ends_with_a_correction_or_a_refit(api):
    sales = Sales(api, 60)
    sales.values[:60, 1, 2] = 0
    ok(sales.send(slice(60), overwrite=True))
    model = sales.fit()
    ok(sales.send(slice(66)))
    (warning,) = api.read(model, "forecast")["warnings"]
    assert warning["code"] == "stale_model"
    assert "Refit it. Rows: s1. Columns: p2." in warning["message"]
    scores = api.read(model, "performance")
    assert scores["warnings"] == [warning]
    assert scores["worst_cells"][0] | {"rmse": 0} == {
        "row": "s1", "column": "p2", "rmse": 0, "rmsse": None, "bias": None
    }  # fmt: skip
    assert "should be refitted" in words(report(api, model), "watching")
    refit = api.ended(ok(api.post(f"/v1/models/{model['id']}/refit"), 202))
    assert "stale_model" not in codes(api.read(refit, "forecast"))

    sales.values[:, 1, 2] = 0
    ok(sales.send(slice(66), overwrite=True))
    assert codes(api.read(model, "forecast")) == []


def test_anomalies_are_the_values_outside_the_forecasts_own_intervals(api):
    sales = Sales(api, 60)
    model = sales.fit()
    assert api.read(model, "anomalies")["items"] == []
    sales.values[70, 2, 1] *= 3
    sales.values[63, 0, 0] = np.nan
    ok(sales.send(slice(71)))
    expected = []
    for t in range(70, 59, -1):
        forecast = api.read(model, "forecast", origin=t, level=70)
        mean, value = np.array(forecast["mean"][0]), sales.values[t]
        lower, upper = (np.array(forecast["intervals"][0][side][0]) for side in ("lower", "upper"))
        arrays = {"value": value, "expected": mean, "lower": lower, "upper": upper}
        expected += [
            {"time": forecast["times"][0], "row": f"s{i}", "column": f"p{j}"}
            | {name: pytest.approx(array[i, j]) for name, array in arrays.items()}
            for i, j in np.argwhere((value < lower) | (value > upper))
        ]
    found, query = [], {"level": 70, "limit": 4}
    while (page := api.read(model, "anomalies", **query))["next_cursor"]:
        found += page["items"]
        query["cursor"] = page["next_cursor"]
    assert found + page["items"] == expected
    assert len(expected) > 12

    (spike,) = api.read(model, "anomalies", start="2023-09")["items"]
    assert (spike["time"][:10], spike["row"], spike["column"]) == (MONTHS[70], "s2", "p1")
    assert "stale_model" not in codes(api.read(model, "forecast"))
    section = words(report(api, model), "watching")
    assert f"2023-11 s2 · p1 {spike['value']:,.0f}" in section
    assert "Each of the 11 steps" in section


def test_performance_keeps_up_with_appends_corrections_and_removals(each_api):
    api, sales = each_api, Sales(each_api, 60)
    model = sales.fit()
    empty = api.read(model, "performance")
    assert (empty["steps"], empty["rmsse"], empty["coverage"]) == (0, None, {})
    assert 'id="watching"' not in report(api, model)
    holdout = api.read(model, "diagnostics")["holdout"]["scores"][0]
    assert (holdout["name"], holdout["rmsse"]) == ("model", empty["expected_rmsse"])
    scale = np.diff(sales.values[:60], axis=0).std(axis=0)

    def check(months):
        forecasts = [api.read(model, "forecast", origin=t, level=80) for t in range(60, months)]
        actual = sales.values[60:months]
        errors = (actual - [each["mean"][0] for each in forecasts]) / scale
        lower, upper = (
            [f["intervals"][0][side][0] for f in forecasts] for side in ("lower", "upper")
        )
        scores = api.read(model, "performance")
        assert scores["steps"] == months - 60
        assert scores["rmsse"] == pytest.approx(np.sqrt(np.mean(errors**2)))
        assert scores["bias"] == pytest.approx(errors.mean())
        assert scores["coverage"]["80"] == pytest.approx(
            np.mean((lower <= actual) & (actual <= upper))
        )
        i, j = np.unravel_index(np.mean(errors**2, axis=0).argmax(), scale.shape)
        assert [*scores["worst_cells"][0].values()][:2] == [f"s{i}", f"p{j}"]

    for months in (62, 66):
        ok(sales.send(slice(months)))
        check(months)
    sales.values[63, 1] *= 2
    ok(sales.send(slice(66), overwrite=True))
    check(66)
    ok(api.delete(f"{sales.path}/observations?start={MONTHS[63]}"))
    check(63)
    assert api.read(model, "performance", start=MONTHS[50])["steps"] == 13


@pytest.mark.parametrize("query", ["level=100", "cursor=x", "start=soon", "limit=0"])
def test_a_bad_query_is_refused(api, query):
    path = f"/v1/models/{Sales(api, 24).fit()['id']}/anomalies?{query}"
    assert query.replace("start=", "").partition("=")[0] in refusal(api.get(path))


def test_training_steps_that_are_removed_and_sent_again_are_not_scored(api):
    sales = Sales(api, 60)
    model, twin = sales.fit(), sales.fit()
    ok(api.delete(f"{sales.path}/observations", params={"start": MONTHS[40]}))
    assert api.read(model, "performance")["steps"] == 0
    ok(sales.send(slice(63)))
    scores = api.read(model, "performance")
    assert (scores["steps"], scores["rmsse"]) == (3, api.read(twin, "performance")["rmsse"])


def test_a_start_without_an_offset_is_on_the_datasets_local_clock(api):
    hours = np.arange("2024-01-01", "2024-01-04", dtype="M8[h]").astype("M8[s]").astype(str)
    body = {"values": series(len(hours)).tolist(), "times": hours.tolist()}
    dataset = ok(api.post("/v1/datasets?timezone=Asia/Tokyo", json=body), 201)
    model = api.fit(dataset, method="als")
    assert api.read(model, "performance", start="2024-01-03T12:00")["steps"] == 12
    problem = refusal(api.get(f"/v1/models/{model['id']}/anomalies?start=soon"))
    assert "`start` is 'soon'" in problem
