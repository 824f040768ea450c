"""Turns responses into results and errors."""

from contextlib import suppress
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from kroncast_client._errors import APIError, error_for
from kroncast_client._retries import retry_after

R = TypeVar("R", bound=BaseModel)

# Several times as fast as `json` on arrays.
_OBJECT = TypeAdapter(dict[str, Any])
_LONGEST_EXCERPT = 300
# Hiding a key as short as "key" would garble the explanation, and give the key away.
_SHORTEST_SECRET = 8


def parse(response: httpx.Response, kind: type[R], **known: Any) -> R:
    """The reply as a `kind`, with further fields that the client has `known` all along."""
    try:
        return kind.model_validate(_OBJECT.validate_json(response.content) | known)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        fault = f"`{place}`: {first['msg']}" if place else "it is not a JSON object"
    raise APIError(
        f"The reply to {_target(response)} cannot be read ({fault}). "
        "Check that the client's URL is that of a Kroncast service.",
        response.status_code,
    )


def refusal(response: httpx.Response) -> APIError:
    """The error of a response that is no success."""
    status = response.status_code
    return error_for(status)(_explanation(response), status, retry_after(response))


def hide_key(text: str, request: httpx.Request) -> str:
    """A gateway's error may quote the request's headers."""
    key = request.headers.get("Authorization", "").partition(" ")[2]
    return text.replace(key, "[key]") if len(key) >= _SHORTEST_SECRET else text


def _explanation(response: httpx.Response) -> str:
    with suppress(ValueError, TypeError, KeyError):
        if isinstance(detail := response.json()["detail"], str):
            return hide_key(detail, response.request)
    # Anything else comes from a proxy, or from some other server.
    text = response.text
    if response.has_redirect_location:
        text = f"It leads to {response.headers['Location']}. Correct the client's URL."
    excerpt = " ".join(hide_key(text, response.request).split())[:_LONGEST_EXCERPT]
    status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}"
    return f"{_target(response)} was answered with {status.strip()}. {excerpt}".strip()


def _target(response: httpx.Response) -> str:
    return f"{response.request.method} {response.request.url.path}"
