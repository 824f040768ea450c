"""Checks that apply to every route."""

from fastapi import Request
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import Invalid, OverLimit


async def refuse_unknown_parameters(request: Request) -> None:
    """Holds the query to what the OpenAPI document publishes, so that no typo passes."""
    if not request.scope["query_string"]:
        return
    known = request.state.query_parameters[request.scope["route"].name]
    for name in request.query_params:
        if name not in known:
            takes = ", ".join(f"`{each}`" for each in known) or "none"
            raise Invalid(
                f"The query parameter {name[:60]!r} is unknown. This route takes {takes}."
            )


class BodyLimit:
    """Stops reading a body that passes the limit, whether or not its length was declared."""

    def __init__(self, app: ASGIApp, max_bytes: int) -> None:
        self._app = app
        self._max_bytes = max_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            if not received:
                self._check(int(Headers(scope=scope).get("content-length", 0)))
            message = await receive()
            received += len(message.get("body", b""))
            self._check(received)
            return message

        await self._app(scope, receive_within_limit if scope["type"] == "http" else receive, send)

    def _check(self, size: int) -> None:
        if size > self._max_bytes:
            raise OverLimit(
                f"The body is larger than the limit of {self._max_bytes:,} bytes. Upload the "
                "first time steps and append the rest, or raise KRONCAST_MAX_BODY_BYTES."
            )
