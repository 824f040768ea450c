"""Requests' bodies, limited in size and kept on disk until there is memory for them."""

import codecs
import logging
import re
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import Any, BinaryIO, cast

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic_core import from_json
from starlette.datastructures import Headers, UploadFile
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import Invalid, OverLimit, Unavailable
from app.http.validation import not_json
from app.memory import require
from app.reading import check_json_depth

Handler = Callable[[Request], Coroutine[Any, Any, Response]]

# Far more than any job's fields take, and little enough to parse on the event loop.
_SPEC_BYTES = 2**18
_JSON_TYPE = re.compile(r"application/([\w.-]+\+)?json\s*(;|$)", re.IGNORECASE)
_IN_MEMORY_BYTES = 2**18
_WRITE_BYTES = 2**20
# Where a request's scope keeps its body.
_SMALL, _SPOOLED = "kroncast.body", "kroncast.spooled_body"

logger = logging.getLogger(__name__)


class BodyLimit:
    """Stops reading a body that exceeds the limit, whether or not its length was declared."""

    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app = app
        self._max_bytes = max_bytes
        self._hint = "Send fewer time steps at once, or raise KRONCAST_MAX_BODY_BYTES."

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST":
            receive = _limited(scope, receive, self._max_bytes, self._hint)
        await self._app(scope, receive, send)


def _limited(scope: Scope, receive: Receive, max_bytes: int, hint: str) -> Receive:
    declared, received = int(Headers(scope=scope).get("content-length", 0)), 0

    async def receive_within_limit() -> Message:
        nonlocal received
        if declared <= max_bytes:
            message = await receive()
            received += len(message.get("body", b""))
            if received <= max_bytes:
                return message
        raise OverLimit(f"The body is larger than the limit of {max_bytes:,} bytes. {hint}")

    return receive_within_limit


async def spool(request: Request) -> UploadFile:
    """The whole body, on disk if it is large. A request that starts again finds it there."""
    body: UploadFile | None = request.scope.get(_SPOOLED)
    if body is None:
        # `discard_body` closes it.
        file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        body = request.scope[_SPOOLED] = UploadFile(cast(BinaryIO, file), size=0)
        with spooling():
            pending = bytearray()  # Each write to disk takes a trip to a thread.
            async for chunk in request.stream():
                pending += chunk
                if len(pending) >= _WRITE_BYTES:
                    await body.write(bytes(pending))
                    pending.clear()
            await body.write(bytes(pending))
            file.flush()
    await body.seek(0)
    return body


@contextmanager
def spooling() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        logger.warning("Cannot keep a body in the temporary folder (TMPDIR): %s", error)
        raise Unavailable(
            "The service has no room on its temporary disk for this body. Try again shortly.",
            {"Retry-After": "10"},
        ) from None


def discard_body(scope: Scope) -> None:
    if body := scope.pop(_SPOOLED, None):
        with suppress(OSError):  # Closing writes what a full disk has refused.
            body.file.close()


async def load(file: UploadFile) -> bytes:
    """A spooled file's bytes, if the memory budget has room for them."""
    require("body", file.size or 0)
    return await file.read()


async def read_body(request: Request) -> bytes:
    if int(request.headers.get("content-length", _IN_MEMORY_BYTES)) >= _IN_MEMORY_BYTES:
        return await load(await spool(request))
    # Most bodies are small, and a file would cost them more than the rest of the request.
    if _SMALL not in request.scope:
        request.scope[_SMALL] = b"".join([chunk async for chunk in request.stream()])
    data: bytes = request.scope[_SMALL]
    return data


async def read_json(request: Request) -> bytes:
    """A body that claims to be JSON, unparsed."""
    data = await read_body(request)
    if data and not _JSON_TYPE.match(request.headers.get("content-type", "")):
        raise Invalid("The body must be JSON, sent with `Content-Type: application/json`.")
    if request.headers.get("content-encoding", "identity") != "identity":
        raise Invalid("Only uploads may be compressed. Send this body without `Content-Encoding`.")
    return data.removeprefix(codecs.BOM_UTF8)


def check_depth(data: bytes, max_depth: int) -> None:
    # Counting is much cheaper than measuring, and settles most small bodies.
    if data.count(b"[") + data.count(b"{") > max_depth:
        check_json_depth(data, max_depth)


class _SpecRequest(Request):
    _data: bytes

    async def body(self) -> bytes:
        self._data = await read_json(self)
        return self._data

    async def json(self) -> Any:
        try:
            check_depth(self._data, self.state.services.settings.max_json_depth)
            return from_json(self._data)
        except ValueError as error:
            # FastAPI would replace any other kind of error with a vague one of its own.
            raise Invalid(not_json(str(error))) from None


class SpecRoute(APIRoute):
    """A route whose body, if it has one, holds a few fields and no data."""

    def get_route_handler(self) -> Handler:
        handle = super().get_route_handler()
        hint = "It takes no values: upload those to /v1/datasets and give the `dataset_id`."

        async def handle_within_limits(request: Request) -> Response:
            receive = _limited(request.scope, request.receive, _SPEC_BYTES, hint)
            return await handle(_SpecRequest(request.scope, receive))

        return handle_within_limits
