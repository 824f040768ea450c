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
_MAX_EXCERPT_LENGTH = 300
# Hiding a key as short as "key" would garble the explanation, and give the key away.
_MIN_SECRET_LENGTH = 8


def parse(response: httpx.Response, kind: type[R], **known: Any) -> R:
    """The response's JSON as a `kind`, with fields `known` to the client where it lacks them."""
    try:
        return kind.model_validate(known | _OBJECT.validate_json(response.content))
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        fault = f"`{place}`: {first['msg']}" if place else "it is not a JSON object"
    raise APIError(
        f"The response to {_target(response)} cannot be read ({fault}). "
        "Check that the client's URL is that of a Kroncast service.",
        response.status_code,
    )


def api_error(response: httpx.Response) -> APIError:
    """The exception for a response with an error status."""
    status = response.status_code
    return error_for(status)(_explanation(response), status, retry_after(response))


def redact_key(text: str, request: httpx.Request) -> str:
    """A gateway's error may quote the request's headers."""
    key = request.headers.get("Authorization", "").partition(" ")[2]
    return text.replace(key, "[key]") if len(key) >= _MIN_SECRET_LENGTH else text


def _explanation(response: httpx.Response) -> str:
    with suppress(ValueError, TypeError, KeyError):
        if isinstance(detail := response.json()["detail"], str):
            return redact_key(detail, response.request)
    # Anything else comes from a proxy, or from some other server.
    text = response.text
    if response.has_redirect_location:
        text = f"It leads to {response.headers['Location']}. Correct the client's URL."
    excerpt = " ".join(redact_key(text, response.request).split())[:_MAX_EXCERPT_LENGTH]
    status = f"{response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}"
    return f"{_target(response)} was answered with {status.strip()}. {excerpt}".strip()


def _target(response: httpx.Response) -> str:
    return f"{response.request.method} {response.request.url.path}"
