"""Holds the query to what the OpenAPI document publishes, so that no typo passes."""

from typing import Any
from urllib.parse import parse_qsl

from fastapi import Request

from app.errors import Invalid
from app.http.validation import suggest


def published_parameters(operation: dict[str, Any]) -> dict[str, bool]:
    """An operation's query parameters, and whether each may be repeated."""
    return {
        parameter["name"]: parameter["schema"].get("type") == "array"
        for parameter in operation.get("parameters", ())
        if parameter["in"] == "query"
    }


async def checked_query(request: Request) -> dict[str, Any]:
    """The query's texts by name, as lists for those parameters that may be repeated."""
    scope = request.scope
    given: dict[str, Any] = {}
    if not scope["query_string"]:
        return given
    known = scope["state"]["query_parameters"][scope["route"].name]
    for name, text in _pairs(scope["query_string"].decode("latin-1")):
        if name not in known:
            raise Invalid(f"The query parameter {name[:60]!r} is unknown. {_hint(name, known)}")
        if known[name]:
            given.setdefault(name, []).append(text)
        elif given.setdefault(name, text) != text:
            raise Invalid(f"The query parameter `{name}` has several values. Give it once.")
    return given


def _pairs(query: str) -> list[tuple[str, str]]:
    if "%" in query or "+" in query:
        return parse_qsl(query, keep_blank_values=True)
    # With nothing to decode, this is several times as fast.
    return [part.partition("=")[::2] for part in query.split("&") if part]


def _hint(name: str, known: dict[str, bool]) -> str:
    takes = ", ".join(f"`{each}`" for each in known) or "none"
    return suggest(name, known) or f"This route takes {takes}."
