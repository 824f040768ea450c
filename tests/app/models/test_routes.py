import io

import numpy as np
import pytest

from tests.support.api import codes, ok, refusal, series

MONTHS = [f"{2020 + month // 12}-{month % 12 + 1:02}" for month in range(60)]


def test_waiting_on_the_submission_gives_the_finished_model(each_api):
    dataset = each_api.upload(series())
    each_api.fit(dataset, method="als")  # so that the worker is warm
    body = {"dataset_id": dataset["id"], "method": "banded", "bandwidths": {"a": 0, "b": 1}}
    response = each_api.post("/v1/models?wait=60", json=body)
    model = ok(response, 202)
    assert ok(each_api.get(response.headers["Location"])) == model
    assert (model["status"], model["error"]) == ("succeeded", None)
    assert model["progress"] == {"stage": "succeeded", "fraction": 1}
    assert model["spec"]["train_size"] == 60
    assert model["result"]["bandwidths"] == {"a": 0, "b": 1}
    assert (model["result"]["lags"], model["result"]["lambdas"]) == ([1], None)


def test_only_the_dataset_is_required_and_it_gives_the_season(api):
    model = api.fit(api.upload(series(), times=MONTHS))
    assert (model["spec"]["method"], model["spec"]["season_length"]) == ("auto", 12)
    assert model["result"]["stable"]
    assert api.read(model, "forecast")["times"] == ["2025-01-01T00:00:00"]


def test_an_unconverged_fit_says_so(api):
    model = api.fit(api.upload(series()), method="als", max_iter=1, first="b", stopping="kronecker")
    assert not model["result"]["converged"]
    assert "not_converged" in codes(model)


def test_coefficients_are_the_same_in_json_and_npz(api):
    values = series()
    dataset = api.upload(values, rows=["a", "b", "c"])
    model = api.fit(dataset, method="als", lags=[1, 3], preprocess={"center": True}, train_size=50)
    found = api.read(model, "coefficients")
    reply = api.get(f"/v1/models/{model['id']}/coefficients?format=npz")
    arrays = np.load(io.BytesIO(reply.content))
    assert [term["lag"] for term in found["terms"]] == arrays["lags"].tolist() == [1, 3]
    assert [term["B"] for term in found["terms"]] == arrays["B"].tolist()
    assert model["result"]["min_history"] == 3
    assert found["rows"] == arrays["rows"].tolist() == ["a", "b", "c"]
    assert found["preprocess"] == model["result"]["preprocess"] == model["spec"]["preprocess"]
    ((name, means),) = found["preprocess_parameters"].items()
    np.testing.assert_allclose(means, values[:50].mean(axis=0))
    assert arrays[f"preprocess_{name}"].tolist() == means


def test_a_fit_that_cannot_succeed_fails_with_the_reason(api):
    values = series()
    values[:30] = np.nan
    model = api.ended(api.submit(api.upload(values), method="als", train_size=30))
    assert (model["status"], model["result"]) == ("failed", None)
    assert "unexpected" not in model["error"]
    assert model["error"] in refusal(api.get(f"/v1/models/{model['id']}/forecast"), 409)


def test_listing_filters_and_deleting_leaves_the_dataset(each_api):
    dataset = each_api.upload(series())
    first, second = (each_api.fit(dataset, method="als") for _ in range(2))

    def listed(**query):
        page = ok(each_api.get("/v1/models", params={"dataset_id": dataset["id"], **query}))
        return page["items"]

    assert listed() == listed(status="succeeded") == [second, first]
    assert listed(status="failed") == []
    assert "already succeeded" in refusal(each_api.post(f"/v1/models/{first['id']}/cancel"), 409)
    assert each_api.delete(f"/v1/models/{first['id']}").status_code == 204
    assert listed() == [second]
    refusal(each_api.get(f"/v1/backtests/{second['id']}"), 404)
    ok(each_api.get(f"/v1/datasets/{dataset['id']}"))


@pytest.mark.parametrize(
    "spec", [{}, {"method": "sparse", "preprocess": {"seasonal_means": True, "scale": True}}]
)
def test_observations_after_the_training_steps_change_nothing_in_the_model(api, spec):
    values = np.exp(series(60) / 5)
    values[10, 0, 0] = np.nan
    changed = values.copy()
    changed[45:] = -1000 * series(15, seed=1)
    changed[50:, 1] = np.nan

    def everything(observations):
        model = api.fit(api.upload(observations), train_size=45, season_length=4, **spec)
        return (
            model["result"] | {"fit_seconds": 0},
            model["warnings"],
            api.read(model, "coefficients"),
            api.read(model, "diagnostics"),
            api.read(model, "forecast", origin=45, horizon=6, level=90) | {"model_id": ""},
        )

    assert everything(changed) == everything(values)


def test_ranks_are_given_or_chosen(api):
    dataset = api.upload(series(300))
    given = api.fit(dataset, method="reduced_rank", ranks={"a": 1, "b": 2})
    assert given["result"]["ranks"] == {"a": 1, "b": 2}
    assert np.linalg.matrix_rank(api.read(given, "coefficients")["terms"][0]["B"]) == 2
    chosen = api.fit(dataset, method="reduced_rank")
    assert chosen["result"]["ranks"] == {"a": 3, "b": 4}
    assert "How the ranks were chosen" in api.get(f"/v1/models/{chosen['id']}/report").text
    body = {"dataset_id": dataset["id"], "method": "reduced_rank", "ranks": {"a": 4, "b": 1}}
    assert "only 3 rows" in refusal(api.post("/v1/models", json=body))
