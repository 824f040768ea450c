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
from starlette.routing import compile_path

from app.errors import Refusal
from app.http.validation import explain
from app.schemas import Output
from app.series import ReadError, TooLarge
from app.storage.space import is_full
from core import InputError

MEDIA_TYPE = "application/problem+json"

# What each status means here, and an example of its `detail`.
_MEANINGS = {
    400: ("The request is cut short or malformed.", "The request is not valid HTTP."),
    401: ("The API key is missing or not valid.", "The request has no API key."),
    403: (
        "The Host is not this service's, or a page of another origin tried to write.",
        "This service does not answer to the Host 'a.example'.",
    ),
    404: ("No such resource in this workspace.", "There is no model with the id 'x'."),
    409: ("The resource's state does not allow this.", "The model is still running."),
    413: ("The request exceeds a limit.", "The body is larger than the limit of 262,144 bytes."),
    422: ("The input is not valid.", "The field `dataset_id` is required."),
    429: ("Too many jobs are waiting.", "1,000 jobs are already waiting, which is the limit."),
    503: (
        "The database is unavailable, or there is no memory or disk to spare.",
        "The database is unavailable. Try again shortly.",
    ),
}
_RETRY = {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}}
_HEADERS = {429: _RETRY, 503: _RETRY}

logger = logging.getLogger(__name__)


class Problem(Output):
    """An error, as RFC 9457 lays it out."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    """What is wrong, where, and how to fix it."""


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    # A detail may quote a user's text, which need not be valid Unicode.
    detail = detail.encode(errors="backslashreplace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """Publishes the errors that a route can give."""
    return {status: _published(status, *_MEANINGS[status]) for status in statuses}


def _published(status: int, meaning: str, detail: str) -> dict[str, Any]:
    example = Problem(title=HTTPStatus(status).phrase, status=status, detail=detail).model_dump()
    content = {"schema": {"$ref": "#/components/schemas/Problem"}, "example": example}
    headers = {"headers": _HEADERS[status]} if status in _HEADERS else {}
    return {"description": meaning, "content": {MEDIA_TYPE: content}, **headers}


def _no_route(request: Request, status: int, headers: Mapping[str, str] | None) -> Response:
    path = request.scope["path"]
    detail = f"There is no route {request.method} {path[:200]!r}."
    # The router names only the methods of the first route that has the path.
    paths = request.app.openapi()["paths"]
    for template in paths if status == 405 else ():
        if compile_path(template)[0].match(path):
            headers = {"Allow": ", ".join(paths[template]).upper()}
            return problem(status, f"{detail} That path takes {headers['Allow']}.", headers)
    return problem(status, f"{detail} /docs lists them all.", headers)


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(HTTPException)
    async def refused(request: Request, error: HTTPException) -> Response:
        if error.status_code in (404, 405) and not isinstance(error, Refusal):
            return _no_route(request, error.status_code, error.headers)
        return problem(error.status_code, error.detail, error.headers)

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
        if is_full(error):
            detail = "The database's disk is full. Delete datasets or models, or enlarge the disk."
            return problem(503, detail, {"Retry-After": "30"})
        return problem(503, "The database is unavailable. Try again shortly.", {"Retry-After": "2"})

    @app.exception_handler(MemoryError)
    async def exhausted(request: Request, error: MemoryError) -> Response:
        logger.warning("Out of memory; KRONCAST_MEMORY_BUDGET_BYTES may be too high")
        return problem(
            503, "The service ran out of memory. Try again shortly.", {"Retry-After": "5"}
        )

    @app.exception_handler(Exception)
    async def broken(request: Request, error: Exception) -> Response:
        return problem(500, "The service failed unexpectedly. Its log has the details.")
