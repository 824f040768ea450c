"""Errors, warnings, keys, and replies from a newer service."""

import pickle
import traceback

import httpx
import numpy as np
import pytest

from kroncast_client import (
    APIError,
    AuthenticationError,
    Client,
    ConflictError,
    InvalidRequestError,
    JobTimeoutError,
    KroncastError,
    KroncastWarning,
    NotFoundError,
    RateLimitError,
)
from tests.client.support import KEY, OTHER_KEY, VALUES, answer, connect, fail, rewrite

EXPLOSIVE = VALUES + 1.2 ** np.arange(60)[:, None, None]


def test_errors_carry_the_services_explanation(client, dataset, model):
    with pytest.raises(InvalidRequestError, match="metod") as caught:
        client.fit(dataset, metod="als")
    assert (caught.value.status_code, caught.value.detail) == (422, str(caught.value))
    with pytest.raises(InvalidRequestError, match="dayfirst"):
        client.upload(VALUES, dayfirst=True)
    with pytest.raises(ConflictError, match="used by"):
        client.delete_dataset(dataset)


def test_an_id_stays_within_its_place_in_the_url(client, dataset):
    for tail in ("?cascade=true", "#"):
        with pytest.raises(NotFoundError):
            client.get_dataset(dataset.id + tail)
    for nothing in ("", "..", f"{dataset.id}/values"):
        with pytest.raises(ValueError, match="not the id of a dataset"):
            client.get_dataset(nothing)


def test_the_wrong_kind_of_resource_is_named(client, dataset, model):
    with pytest.raises(TypeError, match="a Model or its id, not Dataset"):
        client.forecast(dataset)
    with pytest.raises(TypeError, match=r"client\.get_model"):
        client.wait(model.id)


@pytest.mark.parametrize("kind", ["sync", "async"])
def test_warnings_point_at_the_callers_line(kind, service):
    with connect(kind, service.url) as client, pytest.warns(KroncastWarning) as caught:
        forecast = client.fit_forecast(EXPLOSIVE, 3, method="als")
    assert forecast.warnings
    for warning in forecast.warnings:
        assert (warning.code, warning.message) in [(w.message.code, str(w.message)) for w in caught]
        assert warning.code in repr(forecast)
    assert not any("kroncast_client" in warning.filename for warning in caught)
    assert kind == "async" or {warning.filename for warning in caught} == {__file__}


def test_appending_repeats_no_old_warning(client):
    with pytest.warns(KroncastWarning):
        dataset = client.upload(VALUES[:5], times=[1, 2, 3, 4, 6])
    assert client.append(dataset, VALUES[5]).warnings == dataset.warnings
    with pytest.warns(KroncastWarning, match="leaves out 8"):
        client.append(dataset, VALUES[6, :1], rows=[0])


def test_one_call_says_where_the_data_went(client):
    with pytest.raises(InvalidRequestError) as caught:
        client.fit_forecast(VALUES, method="als", bandwidths=(1, 1))
    assert client.list_datasets(limit=1)[0].id in caught.value.__notes__[0]


def test_errors_survive_pickling(model):
    errors = RateLimitError("full", 429, 2.0), JobTimeoutError("slow", model)
    for error in (*errors, KroncastWarning("mind", "code")):
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (type(error), error.args[0], vars(error))


def test_keys_open_their_own_workspace(idle_service, queued, monkeypatch):
    monkeypatch.setenv("KRONCAST_URL", f"{idle_service.url}/")
    with Client() as client, pytest.raises(AuthenticationError):
        client.get_model(queued)
    monkeypatch.setenv("KRONCAST_API_KEY", f"{KEY}\n")
    with Client() as client:
        assert client.get_model(queued) == queued
    with Client(api_key=OTHER_KEY) as client, pytest.raises(NotFoundError):
        client.get_model(queued)


@pytest.mark.parametrize(
    "faults",
    [
        [],
        [answer(400, text=f"Bad header: Bearer {KEY}")],
        [answer(401, json={"detail": f"{KEY} is unknown"})],
        [fail(httpx.ConnectError("refused"))],
    ],
)
def test_a_key_never_shows(faults, idle_service, relay):
    relay.faults = list(faults)
    key = KEY if faults else f"{KEY}-wrong"
    with Client(idle_service.url, api_key=key, transport=relay, max_retries=0) as client:
        with pytest.raises(KroncastError) as caught:
            client.list_datasets()
        shown = [repr(client), repr(vars(client)), repr(caught.value), repr(vars(caught.value))]
    assert KEY not in "".join(shown + traceback.format_exception(caught.value))


def test_bad_settings_are_refused_without_being_quoted(service):
    for url, key in ((service.url, f"{KEY}\nmore"), (service.url, f"{KEY}é"), (KEY, None)):
        with pytest.raises(ValueError, match="must be") as caught:
            Client(url, api_key=key)
        assert KEY not in str(caught.value)
    with Client(service.url.replace("//", f"//ann:{KEY}@")) as client:
        assert repr(client) == f"Client({service.url!r})"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (answer(200, html="<h1>Sign in</h1>"), "not a JSON object.*Check that the client's URL"),
        (answer(200, json={"items": 3}), "`items`"),
        (answer(308, headers={"Location": "/moved"}), "leads to /moved"),
    ],
)
def test_some_other_server(fault, message, relayed, relay):
    relay.faults = [fault]
    with pytest.raises(APIError, match=message):
        relayed.list_models()


def newer(value):
    """Every object gets another field, but for those that only map names to figures."""
    if isinstance(value, list):
        return [newer(item) for item in value]
    if not isinstance(value, dict):
        return value
    maps = ("coverage", "preprocess_parameters")
    return {k: v if k in maps else newer(v) for k, v in value.items()} | {"novelty": {"n": [1]}}


def test_new_fields_are_kept(relayed, relay, dataset, model, backtest):
    relay.faults = [rewrite(newer)] * 8
    results = [
        relayed.list_datasets(limit=1)[0],
        relayed.values(dataset),
        relayed.get_model(model),
        relayed.get_backtest(backtest),
        relayed.coefficients(model),
        relayed.forecast(model, levels=[80]),
        relayed.impulse_response(model, 0, 0),
    ]
    for result in results:
        assert result.novelty == {"n": [1]}
        assert repr(result).startswith("<")
    assert relayed.diagnostics(model)["novelty"] == {"n": [1]}


def test_lists_page_by_themselves(idle_service, idle, relay, monkeypatch):
    monkeypatch.setattr("kroncast_client._operations.resources._PAGE_SIZE", 2)
    newest_first = [idle.upload(VALUES) for _ in range(5)][::-1]
    with Client(idle_service.url, api_key=KEY, transport=relay) as client:
        assert client.list_datasets() == newest_first
        assert client.list_datasets(limit=3) == newest_first[:3]
    assert [request.url.params["limit"] for request in relay.requests] == list("22221")
