"""Adds to the OpenAPI document what FastAPI cannot see in the routes."""

from collections.abc import Iterator
from typing import Any

from app.application.examples import IDS, PARAMETERS, REPLIES, TEXTS
from app.http.access import PUBLIC_PATHS
from app.http.problems import Problem, problems

TAGS = {
    "Datasets": "Series of matrices, with labels and times.",
    "Models": "Fits, which run as jobs, and their results.",
    "Forecasts": "Computed within the request, from a model whose fit has succeeded.",
    "Watching": "How a model has fared on the observations that came after its training.",
    "Reports": "A model on one page.",
    "Backtests": "Out-of-sample comparisons of models, which run as jobs.",
    "Operations": "Health checks and metrics.",
}

_SCHEMES = {
    "key": {
        "type": "http",
        "scheme": "bearer",
        "description": "A key from KRONCAST_API_KEYS, without its workspace. "
        "A service that has no keys needs none.",
    }
}
_LOCATION = {"Location": {"description": "Where to GET it.", "schema": {"type": "string"}}}
_SUCCESSES = {
    "200": {"description": "Done."},
    "201": {"description": "Stored.", "headers": _LOCATION},
    "202": {"description": "Accepted; `status` gives the job's state.", "headers": _LOCATION},
    "204": {"description": "Deleted."},
}


def complete(document: dict[str, Any]) -> None:
    components = document["components"]
    components["securitySchemes"] = _SCHEMES
    components["schemas"]["Problem"] = Problem.model_json_schema(mode="serialization")
    for path, operation in operations(document):
        refusals = problems(400, 403)
        if path not in PUBLIC_PATHS:
            operation["security"] = [{"key": []}]
            refusals |= problems(401)
        replies = operation["responses"] | {str(status): each for status, each in refusals.items()}
        for status in replies.keys() & _SUCCESSES:
            replies[status] |= _SUCCESSES[status]
        operation["responses"] = dict(sorted(replies.items()))
        _add_examples(operation)
        for parameter in operation.get("parameters", ()):
            _describe_parameter(parameter)


def operations(document: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for path, methods in document["paths"].items():
        for operation in methods.values():
            yield path, operation


def _describe_parameter(parameter: dict[str, Any]) -> None:
    schema, name = parameter["schema"], parameter["name"]
    # A parameter can be left out, but cannot be null.
    forms = [form for form in schema.get("anyOf", ()) if form != {"type": "null"}]
    if len(forms) == 1:
        del schema["anyOf"]
        schema.update(forms[0])
    if example := schema.pop("example", None) or PARAMETERS.get(name):
        parameter["example"] = example
    elif parameter["in"] == "path":
        # As an `example`, Swagger UI would fill in an id that does not exist.
        parameter["description"] += f" Such as `{IDS[name]}`."


def _add_examples(operation: dict[str, Any]) -> None:
    """Here and not in the routes, because FastAPI would drop every null from them."""
    for reply in operation["responses"].values():
        for media_type, content in reply.get("content", {}).items():
            name = content["schema"].get("$ref", "").rpartition("/")[2]
            if example := REPLIES.get(name) or TEXTS.get(media_type):
                content.setdefault("example", example)
