"""Aliases, refits, and what a model says when its data has changed."""

import secrets

import numpy as np
import pytest

from tests.support.api import Api, codes, ok, refusal
from tests.support.processes import Kroncast, Service
from tests.support.sales import MONTHS, Sales
from tests.support.waiting import until

LOGS = {"method": "als", "preprocess": {"log": True, "center": True}}


@pytest.fixture
def alias():
    return f"sales-{secrets.token_hex(4)}"


def models_of(api, alias):
    return ok(api.get("/v1/models", params={"alias": alias}))["items"]


def settled(api, alias):
    """The latest model of the alias, once its fit has ended."""
    return api.ended(models_of(api, alias)[0])


def forecast(api, name, **query):
    """Asked twice, so that the caches answer too."""
    first, second = (api.read({"id": name}, "forecast", **query) for _ in range(2))
    assert first == second
    return first


def test_every_reading_route_takes_an_alias_and_no_other_does(api, alias):
    assert "id or alias" in refusal(api.get(f"/v1/models/{alias}/forecast"), 404)
    model = Sales(api, 36).fit(alias=alias)
    assert (model["alias"], model["dataset_revision"], model["shape"]) == (alias, 1, [36, 4, 3])
    parts = ("/forecast", "/coefficients", "/diagnostics", "/anomalies", "/performance", "/report")
    for part in ("", "?wait=1", "/impulse-response?row=0&column=0", *parts):
        by_alias, by_id = (api.get(f"/v1/models/{name}{part}") for name in (alias, model["id"]))
        assert (by_alias.status_code, by_alias.text) == (200, by_id.text)
    own = ok(api.post(f"/v1/models/{alias}/forecast", json={"history": [[[1] * 3] * 4]}))
    assert own["model_id"] == model["id"]
    refusal(api.delete(f"/v1/models/{alias}"), 404)
    refusal(api.post(f"/v1/models/{alias}/cancel"), 404)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"refit_every": 1}, "needs an `alias`"),
        ({"alias": "a/b"}, "alias"),
        ({"alias": "model_" + "0" * 26}, "form of an id"),
        ({"alias": "a", "refit_every": 0}, "refit_every"),
    ],
)
def test_bad_fields_are_refused(api, fields, words):
    assert words in refusal(api.post("/v1/models", json={"dataset_id": "x", **fields}))


def test_an_alias_moves_only_to_a_success_and_a_failure_shows(each_api, alias):
    api, sales = each_api, Sales(each_api, 36)
    first = sales.fit(alias=alias, refit_every=1, **LOGS)
    assert forecast(api, alias)["model_id"] == first["id"]

    sales.values[36, 0, 0] *= -1
    ok(sales.send(slice(37)))
    failed = settled(api, alias)
    assert (failed["status"], failed["automatic"]) == ("failed", True)
    served = forecast(api, alias)
    assert (served["model_id"], served["times"][0][:10]) == (first["id"], MONTHS[37])
    (message,) = (each["message"] for each in served["warnings"] if each["code"] == "refit_failed")
    assert failed["id"] in message
    assert failed["error"] in message
    table = api.get(f"/v1/models/{alias}/forecast?format=csv")
    assert "refit_failed" in table.headers["Kroncast-Warnings"]
    assert "refit_failed" not in codes(forecast(api, first["id"]))

    sales.values[36, 0, 0] *= -1
    ok(sales.send(slice(37), overwrite=True))
    mended = settled(api, alias)
    served = forecast(api, alias)
    assert (served["model_id"], codes(served), mended["shape"][0]) == (mended["id"], [], 37)
    assert api.delete(f"/v1/models/{mended['id']}").is_success
    assert forecast(api, alias)["model_id"] == first["id"]


def test_a_refit_by_hand_has_the_same_fields_and_all_the_data(api, alias):
    sales = Sales(api, 36)
    first = sales.fit(alias=alias, train_size=30, lags=[1, 2])
    ok(sales.send(slice(40)))
    assert models_of(api, alias) == [first]
    second = api.ended(ok(api.post(f"/v1/models/{alias}/refit"), 202))
    assert second["spec"] == first["spec"] | {"train_size": 40}
    assert (second["dataset_revision"], second["automatic"]) == (2, False)
    assert forecast(api, alias)["model_id"] == second["id"]


def test_refits_follow_enough_new_steps_or_any_other_change_and_five_are_kept(api, alias):
    sales = Sales(api, 36, stores=slice(3))
    first = sales.fit(alias=alias, refit_every=2)

    def refitted(change):
        revision = ok(change)["revision"]
        return settled(api, alias)["dataset_revision"] == revision

    due = [refitted(sales.send(slice(months), slice(3))) for months in (37, 38, 39, 40)]
    assert due == [False, True, False, True]
    assert refitted(sales.send(slice(40), new_labels=True))
    for month in (0, 39):
        sales.values[month, 3, 0] += 1
        assert refitted(sales.send(slice(40), overwrite=True))
    assert refitted(api.delete(f"{sales.path}/observations?start={MONTHS[39]}"))
    before = models_of(api, alias)
    assert [each["automatic"] for each in before] == [True] * 5 + [False]
    assert before[-1] == first
    ok(sales.send(slice(39)))
    assert models_of(api, alias) == before

    sales.fit(alias=alias)
    assert not refitted(sales.send(slice(50)))


def test_refits_that_cannot_run_are_failures_and_never_displace_the_serving_model(api, alias):
    sales = Sales(api, 36)
    sales.fit(alias=alias, refit_every=1, lags=[12])
    ok(sales.send(slice(37)))
    serving = settled(api, alias)
    for months in range(12, 5, -1):
        ok(api.delete(f"{sales.path}/observations?start={MONTHS[months]}"))
    models = models_of(api, alias)
    assert [each["status"] for each in models] == ["failed"] * 5 + ["succeeded"] * 2
    assert models[0]["error"]
    assert api.look(serving)["status"] == "succeeded"
    assert "only 6 are left" in refusal(api.get(f"/v1/models/{alias}/forecast"), 409)
    assert api.get(f"/v1/models/{alias}/report").status_code == 200


def test_a_model_goes_on_with_the_cells_and_steps_that_it_knows(each_api):
    api, sales = each_api, Sales(each_api, 2, stores=slice(3))
    sales.path = "/v1/datasets/{id}".format(
        **ok(api.post("/v1/datasets", content=sales.csv(slice(5, 60), slice(3))), 201)
    )
    sales.dataset = ok(api.get(sales.path))
    model = sales.fit(preprocess={"seasonal_means": True})
    before = forecast(api, model["id"], level=80)

    grown = ok(sales.send(slice(60), new_labels=True))
    assert (grown["shape"], grown["start"][:10]) == ([60, 4, 3], MONTHS[0])
    after = forecast(api, model["id"], level=80)
    assert (after | {"warnings": []}, codes(after)) == (before, ["unknown_cells"])
    assert "'s3'" in after["warnings"][0]["message"]
    assert "unknown_cells" not in codes(forecast(api, sales.fit()["id"]))
    assert "gained after the fit" in api.get(f"/v1/models/{model['id']}/report").text

    ok(sales.send(slice(61)))
    sales.values[60] += 10
    late = forecast(api, model["id"])
    ok(sales.send(slice(61), overwrite=True))
    corrected = forecast(api, model["id"])
    assert corrected["times"] == late["times"]
    assert not np.allclose(corrected["mean"], late["mean"])
    assert "data_revised" not in codes(corrected)
    sales.values[59] += 10
    ok(sales.send(slice(61), overwrite=True))
    assert "data_revised" in codes(forecast(api, model["id"]))


@pytest.mark.slow
def test_a_burst_leaves_one_refit_and_queued_jobs_keep_their_data(database_url):
    settings = {"max_waiting_jobs": 2, "retention_seconds": 0.2, "worker_timeout_seconds": 3}
    with Service(database_url, workers=0, **settings) as service:
        api, sales = service.api, Sales(service.api, 36)
        original = sales.values[:36].copy()
        first = api.submit(sales.dataset, method="als", alias="sales", refit_every=1)
        api.submit(sales.dataset, method="als")
        refusal(api.post("/v1/models/sales/refit"), 429)
        assert "still queued" in refusal(api.get("/v1/models/sales/forecast"), 409)
        for months in range(37, 57):
            sales.values[:36] += 1
            ok(sales.send(slice(months), overwrite=True))
        refit, _ = models_of(api, "sales")
        assert (refit["dataset_revision"], refit["spec"]["train_size"]) == (21, 56)

        with Kroncast("worker", database_url=database_url, **settings):
            api.ended(refit)
            for model, values in ((first, original), (refit, sales.values[:56])):
                same = api.fit(api.upload(values), method="als")
                terms = (api.read(each, "coefficients")["terms"] for each in (model, same))
                assert next(terms) == next(terms)
            assert forecast(api, "sales")["model_id"] == refit["id"]
            old = f"{sales.path}/values?revision=1"
            until(lambda: api.get(old).status_code == 404, what="the revision to be purged")
            np.testing.assert_array_equal(sales.stored(), sales.values[:56])
            assert "data_revised" in codes(forecast(api, first["id"]))


@pytest.mark.slow
def test_an_alias_belongs_to_its_workspace(database_url):
    with (
        Service(database_url, api_keys="a:one,b:two") as service,
        Api(service.url, "one") as ours,
        Api(service.url, "two") as theirs,
    ):
        model = Sales(ours, 36).fit(alias="sales")
        assert forecast(ours, "sales")["model_id"] == model["id"]
        for name in ("sales", "a:sales", model["id"]):
            refusal(theirs.get(f"/v1/models/{name}/forecast"), 404)
        other = Sales(theirs, 36).fit(alias="sales")
        served = [forecast(api, "sales")["model_id"] for api in (ours, theirs)]
        assert served == [model["id"], other["id"]]


def test_forecasts_tell_of_a_mistyped_year_until_it_is_removed_or_borne_out(api):
    sales = Sales(api, 36)
    model, path = sales.fit()["id"], f"{sales.path}/observations"
    ok(sales.send(slice(48, 49)))
    ok(sales.send(slice(38)))
    (jump,) = (w for w in forecast(api, model)["warnings"] if w["code"] == "time_jump")
    assert f"observations?start={MONTHS[48]}" in jump["message"]
    ok(api.delete(path, params={"start": MONTHS[48]}))
    assert codes(forecast(api, model)) == []
    for month, told in ((42, False), (60, True), (61, False)):
        ok(sales.send(slice(month, month + 1)))
        assert ("time_jump" in codes(forecast(api, model))) == told
