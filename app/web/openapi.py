"""Adds to the OpenAPI document what FastAPI cannot see in the routes."""

from collections.abc import Iterator
from typing import Any

from app.web.access import PUBLIC_PATHS
from app.web.examples import IDS, REPLIES, TEXTS
from app.web.problems import Problem, problems

_SCHEMES = {
    "key": {
        "type": "http",
        "scheme": "bearer",
        "description": "A key from KRONCAST_API_KEYS, without its workspace. "
        "A service that has no keys needs none.",
    }
}
_LOCATION = {"Location": {"description": "Where to GET it.", "schema": {"type": "string"}}}


def complete(document: dict[str, Any]) -> None:
    components = document["components"]
    components["securitySchemes"] = _SCHEMES
    components["schemas"]["Problem"] = Problem.model_json_schema(mode="serialization")
    for path, operation in operations(document):
        refusals = problems(403)
        if path not in PUBLIC_PATHS:
            operation["security"] = [{"key": []}]
            refusals |= problems(401)
        replies = operation["responses"] | {str(status): each for status, each in refusals.items()}
        for status in replies.keys() & {"201", "202"}:
            replies[status]["headers"] = _LOCATION
        operation["responses"] = dict(sorted(replies.items()))
        _add_examples(operation)


def operations(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for path, methods in document["paths"].items():
        for operation in methods.values():
            yield path, operation


def _add_examples(operation: dict[str, Any]) -> None:
    """Here and not in the routes, because FastAPI would drop every null from them."""
    for parameter in operation.get("parameters", ()):
        if "example" in parameter["schema"]:
            parameter["example"] = parameter["schema"].pop("example")
        elif parameter["in"] == "path":
            # As an `example`, Swagger UI would fill in an id that does not exist.
            parameter["description"] += f" Such as `{IDS[parameter['name']]}`."
    for reply in operation["responses"].values():
        for media_type, content in reply.get("content", {}).items():
            name = content["schema"].get("$ref", "").rpartition("/")[2]
            if example := REPLIES.get(name) or TEXTS.get(media_type):
                content.setdefault("example", example)
