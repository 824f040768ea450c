import re

import pytest
from pydantic import ValidationError

from app.settings import Settings
from tests.app.http.conftest import KEYS
from tests.support.api import npy, ok, refusal, series


@pytest.fixture(scope="module")
def routes(guarded):
    paths = ok(guarded.api.get("/openapi.json"))["paths"]
    return [(method, path, paths[path][method]) for path in paths for method in paths[path]]


@pytest.fixture(scope="module")
def anns(ann):
    """One resource of each kind, with its model in every cache."""
    dataset = ann.upload(series())
    model = ann.fit(dataset, method="als")
    ann.read(model, "forecast")
    backtest = ann.ended(ann.submit(dataset, "backtests", models=[{"method": "als"}]))
    return {"dataset_id": dataset["id"], "model_id": model["id"], "backtest_id": backtest["id"]}


def test_only_the_probes_and_the_docs_need_no_key(guarded, routes, anns):
    public = {path for _, path, operation in routes if "security" not in operation}
    assert public == {"/healthz", "/readyz"}
    for method, path, _ in routes:
        reply = guarded.api.request(method, path.format(**anns))
        assert reply.is_success if path in public else "no API key" in refusal(reply, 401)
    page = guarded.api.get("/", follow_redirects=True)
    files = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert [guarded.api.get(file).status_code for file in files] == [200] * 3


@pytest.mark.parametrize(
    "authorization",
    [b"Bearer wrong", b"Bearer", b"Basic !", b"Basic QQ", b"Bearer \xff", b"Token KEY", b"KEY"],
)
def test_a_bad_key_is_refused_with_a_challenge(guarded, authorization):
    header = authorization.replace(b"KEY", KEYS["ann"].encode())
    reply = guarded.api.get("/v1/datasets", headers={"Authorization": header})
    assert "Authorization: Bearer" in refusal(reply, 401)
    assert reply.headers["WWW-Authenticate"].startswith("Bearer ")


def test_a_browser_is_asked_for_the_key_as_a_password(guarded, anns):
    asked = guarded.api.get(f"/v1/models/{anns['model_id']}/report")
    assert "password" in refusal(asked, 401)
    assert asked.headers["WWW-Authenticate"].startswith("Basic realm=")
    path = f"/v1/models/{anns['model_id']}"
    ok(guarded.api.get(path, auth=("", KEYS["ann"])))
    refusal(guarded.api.get(path, auth=("ann", KEYS["bob"])), 404)
    refusal(guarded.api.get(path, auth=("ann", KEYS["ann"][:-1])), 401)


def test_another_workspaces_id_is_as_one_that_never_existed(ann, bob, routes, anns):
    never = {name: given[:-12] + "0" * 12 for name, given in anns.items()}

    def details(ids):
        for method, path, operation in routes:
            query, body = {}, None
            if path.endswith("impulse-response"):
                query = {"row": 0, "column": 0}
            if method.upper() == "DELETE" and path.endswith("observations"):
                query = {"start": 5}
            if operation["operationId"] in ("create_model", "create_backtest"):
                body = {"dataset_id": ids["dataset_id"]}
            elif "{" not in path:
                continue
            elif "requestBody" in operation:
                body = {"history" if "model" in path else "values": series(1).tolist()}
            reply = bob.request(method, path.format(**ids), params=query, json=body)
            yield re.sub(r"_[0-9a-f]{26}", "", refusal(reply, 404))

    assert list(details(anns)) == list(details(never))
    for name, given in anns.items():
        kind = f"/v1/{name.removesuffix('_id')}s"
        for query in ({}, {"cursor": given[:-1] + "f"}):
            assert given not in bob.get(kind, params=query).text
        assert given in ann.get(kind).text
    assert ok(bob.get("/v1/models", params={"dataset_id": anns["dataset_id"]}))["items"] == []
    assert ok(ann.get(f"/v1/datasets/{anns['dataset_id']}"))["shape"][0] == 60


def test_each_workspace_has_its_own_idempotency_keys(ann, bob):
    request = {"content": npy(series()), "headers": {"Idempotency-Key": "shared"}}
    first, other, again = (ok(api.post("/v1/datasets", **request), 201) for api in (ann, bob, ann))
    assert first["id"] == again["id"] != other["id"]


def test_keys_are_neither_echoed_nor_logged(guarded, ann, anns):
    nearly = KEYS["ann"] + "x"
    replies = [
        guarded.api.get("/v1/models", headers={"Authorization": f"Bearer {nearly}"}),
        guarded.api.get("/v1/models", params={"key": KEYS["ann"]}),
        ann.get("/v1/models", params={"key": KEYS["ann"]}),
        ann.get("/metrics"),
    ]
    assert [reply.status_code for reply in replies] == [401, 401, 422, 200]
    for text in (guarded.output, *(f"{reply.text} {reply.headers.raw}" for reply in replies)):
        assert not any(key in text for key in KEYS.values())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("hunter2", "entry 1 is not"),
        ("a:hunter2,b:", "entry 2 is not"),
        (":hunter2", "entry 1 is not"),
        ("a:hunter2 b:hunter3", "entry 1 is not"),
        (",", "entry 1 is not"),
        ("a:hunter2,b:hunter2", "entry 2 repeats"),
    ],
)
def test_bad_keys_stop_the_start_without_being_shown(monkeypatch, keys, cause):
    monkeypatch.setenv("KRONCAST_API_KEYS", keys)
    with pytest.raises(ValidationError, match=cause) as raised:
        Settings()
    assert "hunter" not in str(raised.value)


def test_printed_settings_show_no_key():
    settings = Settings(api_keys="a:hunter2,a:hunter3")
    assert [key.workspace for key in settings.api_keys] == ["a", "a"]
    assert "hunter" not in f"{settings!r} {settings.model_dump_json()}"
