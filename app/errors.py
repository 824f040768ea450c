"""The errors with which the service refuses a request. `app.http.problems` renders them."""

from collections.abc import Mapping
from typing import ClassVar

from starlette.exceptions import HTTPException


class Refusal(HTTPException):
    """`detail` says what is wrong, where, and how to fix it."""

    status: ClassVar[int]

    def __init__(self, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(self.status, detail, headers)


class Unauthorized(Refusal):
    status = 401


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class Conflict(Refusal):
    status = 409


class OverLimit(Refusal):
    status = 413


class Invalid(Refusal):
    status = 422


class QueueFull(Refusal):
    status = 429


class Unavailable(Refusal):
    status = 503
