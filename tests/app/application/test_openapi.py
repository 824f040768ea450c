"""What /docs publishes is true."""

import re

import pytest
from jsonschema_rs import validate

from tests.support.api import ok, refusal


@pytest.fixture(scope="module")
def operations(api):
    paths = ok(api.get("/openapi.json"))["paths"]
    return {
        operation["operationId"]: {"path": path, "method": method, **operation}
        for path, methods in paths.items()
        for method, operation in methods.items()
    }


def example_bodies(operation):
    content = operation.get("requestBody", {}).get("content", {}).get("application/json")
    if content is None:
        return [None]
    if "example" in content:
        return [content["example"]]
    return [example["value"] for example in content["examples"].values()]


def example_query(operation):
    """What Swagger UI fills in by itself."""
    query = {}
    for parameter in operation.get("parameters", ()):
        shown = parameter.get("example", parameter["schema"].get("default"))
        if parameter["in"] == "query" and shown is not None:
            query[parameter["name"]] = shown
    return query


@pytest.mark.slow
def test_every_example_succeeds_once_its_ids_are_filled_in(api, operations):
    ids = {}

    def call(operation, body):
        if body and "dataset_id" in body:
            body = {**body, "dataset_id": ids["dataset_id"]}
        path = operation["path"].format(**ids)
        response = api.request(
            operation["method"], path, json=body, params=example_query(operation)
        )
        assert response.is_success, f"{operation['operationId']}: {response.text}"
        return response

    def run(names):
        for name in names:
            for body in example_bodies(operations[name]):
                call(operations[name], body)

    def starting(*verbs):
        return [name for name in operations if name.startswith(verbs)]

    (series,) = example_bodies(operations["create_dataset"])
    ids["dataset_id"] = call(operations["create_dataset"], series).json()["id"]
    of_models = [
        name for name in starting("get", "forecast") if "model" in operations[name]["path"]
    ]
    for kind, readers in (("model", of_models), ("backtest", [])):
        create = operations[f"create_{kind}"]
        for body in example_bodies(create):
            job = api.ended(call(create, body).json())
            assert job["status"] == "succeeded", job["error"]
            ids[f"{kind}_id"] = job["id"]
            run(readers)
    others = set(operations) - set(starting("create", "cancel", "delete")) - set(of_models)
    run([*sorted(others), "append_observations", "delete_model", "delete_backtest"])


def test_every_route_publishes_its_errors_as_problems_and_refuses_a_typo(api, operations):
    for operation in operations.values():
        for status, response in operation["responses"].items():
            assert status < "400" or list(response["content"]) == ["application/problem+json"]
        if operation["path"].startswith("/v1"):
            path = re.sub(r"\{\w+\}", "x", operation["path"])
            assert "'typo'" in refusal(api.request(operation["method"], f"{path}?typo=1"))


def test_every_operation_has_a_summary_an_example_of_each_reply_and_its_errors(api, operations):
    components = ok(api.get("/openapi.json"))["components"]
    for name, operation in operations.items():
        assert operation["summary"], name
        assert operation["description"], name
        assert all(each["description"] for each in operation.get("parameters", ())), name
        replies = operation["responses"]
        if operation["path"].startswith("/v1"):
            assert {"401", "403", "422", "503"} <= set(replies), name
        assert "404" in replies or "{" not in operation["path"], name
        for reply in replies.values():
            for media_type, content in reply.get("content", {}).items():
                if media_type != "application/octet-stream":
                    validate({**content["schema"], "components": components}, content["example"])


def test_every_reference_resolves(api):
    reply = api.get("/openapi.json")
    referred = set(re.findall(r'"\$ref":"#/components/schemas/([^"]+)"', reply.text))
    assert "Problem" in referred
    assert referred <= set(reply.json()["components"]["schemas"])
    assert "#/$defs" not in reply.text


def test_swagger_ui_needs_no_other_host_and_offers_a_file_picker(api, operations):
    page = api.get("/", follow_redirects=True)
    assert page.url.path == "/docs"
    addresses = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert len(addresses) >= 2
    assert all(re.match("/[^/]", address) for address in addresses)
    assert all(api.get(address).is_success for address in addresses)
    form = operations["create_dataset"]["requestBody"]["content"]["multipart/form-data"]
    assert form["schema"]["properties"]["file"]["format"] == "binary"


def test_unknown_routes_and_ids_are_problems(each_api):
    assert "/docs" in refusal(each_api.get("/v2/models"), 404)
    wrong_method = each_api.put("/v1/models")
    assert "PUT" in refusal(wrong_method, 405)
    assert wrong_method.headers["Allow"] == "POST, GET"
    for path in ("datasets/%00", "models/%00?wait=1", "models/%00/forecast", "backtests/x"):
        assert "There is no" in refusal(each_api.get(f"/v1/{path}"), 404)
