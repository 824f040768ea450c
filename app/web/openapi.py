"""Adds to the OpenAPI document what FastAPI cannot see in the routes."""

from collections.abc import Iterator
from typing import Any

from app.web.access import PUBLIC_PATHS
from app.web.problems import Problem, problems

_SCHEMES = {
    "key": {
        "type": "http",
        "scheme": "bearer",
        "description": "A key from KRONCAST_API_KEYS, without its workspace. "
        "A service that has no keys needs none.",
    }
}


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
        operation["responses"] = dict(sorted(replies.items()))


def operations(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for path, methods in document["paths"].items():
        for operation in methods.values():
            yield path, operation
