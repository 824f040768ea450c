"""Gives each request an id, a line in the log and a place in the metrics, in a few microseconds."""

import os
import re
import time
from functools import cache
from http import HTTPMethod

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.logs import Log, log_fields
from app.settings import Settings

_HEADER = b"x-request-id"
_HARMLESS = re.compile(rb"[A-Za-z0-9][\w.:=/+-]{0,127}")
_METHODS = frozenset(HTTPMethod)
_PROBES = ("/healthz", "/readyz", "/metrics")
_LONGEST_PATH = 200
_OTHER = "other"

_REQUESTS = Counter("kroncast_http_requests", "Requests answered.", ["method", "route", "status"])
_SECONDS = Histogram(
    "kroncast_http_request_duration_seconds",
    "The time from a request's headers to the end of its reply.",
    ["method", "route"],
    buckets=(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60),
)


class ObservabilityMiddleware:
    """Wraps the whole application, so that refusals and crashes are seen too."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._log = Log(settings)
        self._level = settings.log_level

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started = time.perf_counter()
        request_id = self._request_id(scope)
        # Never reset: the request has a task of its own, in which the server logs a crash.
        log_fields.set({"request_id": request_id})
        status = 500

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (_HEADER, request_id.encode())]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        finally:
            self._record(scope, request_id, status, time.perf_counter() - started)

    def _request_id(self, scope: Scope) -> str:
        for name, value in scope["headers"]:
            if name == _HEADER and _HARMLESS.fullmatch(value):
                return self._log.hide(value.decode())
        return os.urandom(12).hex()

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        # Labels come from the service's own routes, never from a caller's text.
        method = scope["method"] if scope["method"] in _METHODS else _OTHER
        route = getattr(scope.get("route"), "path", _OTHER)
        requests, durations = _series(method, route, status)
        requests.inc()
        durations.observe(seconds)
        if self._level == "debug" or (self._level == "info" and route not in _PROBES):
            # The query is left out, in case a caller has put a secret there.
            path = self._log.hide(scope["path"])[:_LONGEST_PATH]
            fields = {
                "request_id": request_id,
                "workspace": scope["state"].get("workspace"),
                "method": method,
                "path": path,
                "route": route,
                "status": status,
                "seconds": round(seconds, 6),
            }
            self._log.write("info", "app.requests", f"{method} {path} {status}", fields)


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _SECONDS.labels(method, route)
