import numpy as np
import pytest

from tests.support.api import ok, refusal, series


def test_models_are_scored_beside_the_baselines(each_api):
    values = series(80)
    dataset = each_api.upload(values)
    models = [{"method": "als"}, {"method": "als", "lags": [1, 2]}, {"method": "mle", "name": "m"}]
    spec = {"models": models, "train_size": 60, "levels": [95], "season_length": 4}
    backtest = each_api.ended(each_api.submit(dataset, "backtests", **spec))
    assert backtest["status"] == "succeeded", backtest["error"]
    scores = {score["name"]: score for score in backtest["result"]["scores"]}
    assert set(scores) == {"als", "als_2", "m", "naive", "seasonal_naive", "mean", "ar"}
    assert backtest["result"]["origins"] == 20

    model = each_api.fit(dataset, method="als", train_size=60)
    forecasts = [each_api.read(model, "forecast", origin=n)["mean"][0] for n in range(60, 80)]
    for name, predicted in (("als", forecasts), ("naive", values[59:-1])):
        assert scores[name]["rmse"] == pytest.approx(
            np.sqrt(np.mean((values[60:] - predicted) ** 2))
        )
    assert 0.85 < scores["als"]["coverage"]["95"] <= 1

    path = f"/v1/backtests/{backtest['id']}"
    assert ok(each_api.get(f"/v1/backtests?dataset_id={dataset['id']}"))["items"] == [backtest]
    assert each_api.delete(path).status_code == 204
    refusal(each_api.get(path), 404)


def test_rmsse_is_what_the_schema_says(api):
    # With a trend, the variance of the differences is far from the naive forecast's error.
    values = series(80) + 5 * np.arange(80)[:, None, None]
    spec = {"models": [{"method": "als"}], "train_size": 60}
    scores = api.ended(api.submit(api.upload(values), "backtests", **spec))["result"]["scores"]
    (naive,) = (score for score in scores if score["name"] == "naive")
    differences = np.diff(values, axis=0)
    scaled = np.mean(differences[59:] ** 2, axis=0) / np.var(differences[:59], axis=0)
    assert naive["rmsse"] == pytest.approx(np.sqrt(scaled.mean()))

    schemas = ok(api.get("/openapi.json"))["components"]["schemas"]
    for name in ("Score", "HorizonScore"):
        described = " ".join(schemas[name]["properties"]["rmsse"]["description"].split())
        assert "variance of its first differences in training" in described
