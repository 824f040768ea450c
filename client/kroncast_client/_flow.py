"""How one piece of logic serves both clients.

An operation is a generator, a *flow*, that never waits itself. It yields a step, and is resumed
with that step's outcome or exception. `run` takes the steps by blocking, `run_async` by awaiting.
"""

import asyncio
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any, ParamSpec, TypeAlias, TypeVar, cast

import httpx

from kroncast_client._inputs.body import Body

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Send:
    """One attempt at a request. Its outcome is the response, read to the end."""

    request: Callable[..., httpx.Request]
    body: Body | None

    def execute(self, http: httpx.Client) -> httpx.Response:
        return http.send(self.request(content=self.body.chunks()) if self.body else self.request())

    async def execute_async(self, http: httpx.AsyncClient) -> httpx.Response:
        request = self.request(content=self.body.chunks_async()) if self.body else self.request()
        return await http.send(request)


@dataclass(frozen=True)
class Sleep:
    seconds: float

    def execute(self, http: httpx.Client) -> None:
        time.sleep(self.seconds)

    async def execute_async(self, http: httpx.AsyncClient) -> None:
        await asyncio.sleep(self.seconds)


@dataclass(frozen=True)
class Offload:
    """Blocking work, which the asyncio client runs in a thread to keep its event loop free."""

    call: Callable[[], object]

    def execute(self, http: httpx.Client) -> object:
        return self.call()

    async def execute_async(self, http: httpx.AsyncClient) -> object:
        return await asyncio.to_thread(self.call)


Flow: TypeAlias = Generator[Send | Sleep | Offload, Any, T]


def offload(function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Flow[T]:
    return cast(T, (yield Offload(partial(function, *args, **kwargs))))


def run(flow: Flow[T], http: httpx.Client) -> T:
    try:
        step = next(flow)
        while True:
            try:
                outcome = step.execute(http)
            except BaseException as error:
                step = flow.throw(error)
            else:
                step = flow.send(outcome)
    except StopIteration as end:
        return cast(T, end.value)


async def run_async(flow: Flow[T], http: httpx.AsyncClient) -> T:
    try:
        step = next(flow)
        while True:
            try:
                outcome = await step.execute_async(http)
            except BaseException as error:
                step = flow.throw(error)
            else:
                step = flow.send(outcome)
    except StopIteration as end:
        return cast(T, end.value)
