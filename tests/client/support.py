"""A small labelled series, and a transport that meddles on the way to a real service."""

import asyncio
import inspect
from contextlib import contextmanager

import httpx
import pandas as pd

from kroncast_client import AsyncClient, Client
from tests.support.api import series

VALUES = series(steps=60, rows=3, columns=4)
TIMES = pd.date_range("2020-01-01", periods=60, freq="MS")
ROWS = ["north", "NA", "$\\east$"]
COLUMNS = ["wind", "rain", "sun", "hail"]

KEY, OTHER_KEY = "ann-0123456789abcdef0123456789", "bob-0123456789abcdef0123456789"


class Relay(httpx.BaseTransport, httpx.AsyncBaseTransport):
    """Each request meets the next of `faults`, a function of it and `forward`, or else passes."""

    def __init__(self):
        self.faults = []
        self.requests = []
        self._real = httpx.HTTPTransport()

    def handle_request(self, request):
        self.requests.append(request)
        return self.faults.pop(0)(request, self.forward) if self.faults else self.forward(request)

    def forward(self, request):
        response = self._real.handle_request(request)
        return httpx.Response(
            response.status_code, headers=response.headers, content=response.read()
        )

    async def handle_async_request(self, request):
        await request.aread()
        return await asyncio.to_thread(self.handle_request, request)

    def close(self):
        self._real.close()

    async def aclose(self):
        self.close()


def answer(status, **parts):
    return lambda request, forward: httpx.Response(status, **parts)


def fail(error):
    def fault(request, forward):
        raise error

    return fault


def lose_reply(request, forward):
    forward(request)
    raise httpx.ReadError("reset")


def rewrite(change):
    """Passes the request on, and `change`s the JSON of the reply."""

    def fault(request, forward):
        response = forward(request)
        return httpx.Response(response.status_code, json=change(response.json()))

    return fault


class _Awaited:
    """An `AsyncClient` that a test can call as it does a `Client`."""

    def __init__(self, client, runner):
        self._client, self._runner = client, runner

    def __getattr__(self, name):
        method = getattr(self._client, name)
        assert inspect.iscoroutinefunction(method)
        return lambda *args, **kwargs: self._runner.run(method(*args, **kwargs))


@contextmanager
def connect(kind, url, **options):
    """A client of either kind, "sync" or "async"."""
    if kind == "sync":
        with Client(url, **options) as client:
            yield client
        return
    with asyncio.Runner() as runner:
        client = runner.run(AsyncClient(url, **options).__aenter__())
        try:
            yield _Awaited(client, runner)
        finally:
            runner.run(client.__aexit__())
