"""Every error as an RFC 9457 problem."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from sqlalchemy import exc
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.errors import Refusal
from app.schemas import Output
from app.series import ReadError, TooLarge
from app.web.validation import explain
from core import InputError

MEDIA_TYPE = "application/problem+json"

_MEANINGS = {
    400: "The body cannot be parsed.",
    401: "The API key is missing or not valid.",
    403: "The Host is not this service's, or a page of another origin tried to write.",
    404: "No such resource in this workspace.",
    409: "The resource's state does not allow this.",
    413: "The request passes a limit.",
    422: "The input is not valid.",
    429: "Too many jobs are waiting; see `Retry-After`.",
    503: "The database cannot be reached; see `Retry-After`.",
}

logger = logging.getLogger(__name__)


class Problem(Output):
    """An error, as RFC 9457 lays it out."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """The cause, where it is, and how to mend it."""


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    # A detail may quote a user's text, which need not be valid Unicode.
    detail = detail.encode(errors="backslashreplace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Publishes the errors that a route can give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        detail = error.detail
        if error.status_code in (404, 405) and not isinstance(error, Refusal):
            detail = f"There is no route {request.method} {request.url.path}. /docs lists them all."
        return problem(error.status_code, detail, error.headers)

    @app.exception_handler(RequestValidationError)
    async def malformed(request: Request, error: RequestValidationError) -> Response:
        return problem(422, explain(error.errors()))

    @app.exception_handler(InputError)
    @app.exception_handler(ReadError)
    async def unusable(request: Request, error: ValueError) -> Response:
        return problem(413 if isinstance(error, TooLarge) else 422, str(error))

    @app.exception_handler(ClientDisconnect)
    async def abandoned(request: Request, error: ClientDisconnect) -> Response:
        return problem(400, "The connection closed before the whole body arrived.")

    @app.exception_handler(exc.OperationalError)
    @app.exception_handler(exc.TimeoutError)
    async def unavailable(request: Request, error: exc.SQLAlchemyError) -> Response:
        logger.warning("The database is unavailable: %s", getattr(error, "orig", error))
        return problem(503, "The database is unavailable. Try again shortly.", {"Retry-After": "2"})

    @app.exception_handler(Exception)
    async def broken(request: Request, error: Exception) -> Response:
        return problem(500, "The service failed unexpectedly. Its log has the details.")
