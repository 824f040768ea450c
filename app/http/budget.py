"""Holds all requests of a process, together, to a budget of memory.

A request takes memory as it finds that it needs it (`app.memory.require`). If there is none, it
gives back what it has, waits its turn, and starts again from its spooled body. So no request waits
while it holds memory or a thread, and none can deadlock.
"""

import asyncio
import gc
import logging
import threading
from collections.abc import Awaitable
from contextlib import suppress

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.http.bodies import discard_body
from app.http.problems import problem
from app.memory import Allowance, NeedsMemory, allowance

# Less than this is not counted, which spares most requests any bookkeeping.
_TRIFLE_BYTES = 2**20
_POLL_SECONDS = 0.02
_RETRY_SECONDS = 5
_PIECE_BYTES = 2**20
_PIECE_SECONDS = 30.0

logger = logging.getLogger(__name__)


class _Pool:
    """Bytes to share out. A request for more than all of them gets them all, and so runs alone."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.queue = asyncio.Lock()
        self._used = 0
        self._lock = threading.Lock()

    def take(self, size: int) -> bool:
        with self._lock:
            fits = self._used + size <= self.capacity
            self._used += size * fits
            return fits

    def give_back(self, size: int) -> None:
        with self._lock:
            self._used -= size


class Budget:
    """An eighth is kept for small requests, so that large ones do not hold them up."""

    def __init__(self, size: int) -> None:
        self.small = _Pool(size // 8)
        self.large = _Pool(size - size // 8)

    def pool_for(self, size: int) -> _Pool:
        return self.small if size <= self.small.capacity // 4 else self.large


class Lease:
    """One request's part of the budget."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._pool = budget.small
        self.size = 0

    def grow(self, size: int) -> bool:
        """Whether it now covers `size` bytes. It never waits, and never passes those who do."""
        if size <= max(self.size, _TRIFLE_BYTES):
            return True
        pool = self._budget.pool_for(size)
        is_in = self.size > 0 and pool is self._pool
        return (is_in or not pool.queue.locked()) and self._take(pool, size)

    async def wait_for(self, size: int) -> None:
        pool = self._budget.pool_for(size)
        async with pool.queue:
            # A need tends to grow further, and each new start repeats work.
            while not self._take(pool, 2 * size):
                await asyncio.sleep(_POLL_SECONDS)

    async def release(self) -> None:
        try:
            if self._pool is self._budget.large and self.size:
                # An error's traceback keeps the request's data alive: through the event loop until
                # this task yields, and through cycles until they are collected.
                await asyncio.sleep(0)
                gc.collect()
        finally:
            self._pool.give_back(self.size)
            self.size = 0

    def _take(self, pool: _Pool, size: int) -> bool:
        size = min(size, pool.capacity)
        kept = self.size if pool is self._pool else 0
        if not pool.take(size - kept):
            return False
        self._pool.give_back(self.size - kept)
        self._pool, self.size = pool, size
        return True


class MemoryBudget:
    def __init__(self, app: ASGIApp, size: int, wait_seconds: float) -> None:
        self._app = app
        self._budget = Budget(size)
        self._wait_seconds = wait_seconds

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        lease = Lease(self._budget)

        def send_reply(message: Message) -> Awaitable[None]:
            return _send_in_pieces(send, message) if lease.size else send(message)

        try:
            if not await self._serve(lease, scope, receive, send_reply):
                detail = "The service has no memory to spare for this request. Try again shortly."
                reply = problem(503, detail, {"Retry-After": str(_RETRY_SECONDS)})
                await reply(scope, receive, send)
        except _Stalled:
            logger.warning("The caller has stopped reading a large reply, which is abandoned")
        finally:
            discard_body(scope)
            if lease.size:
                await lease.release()

    async def _serve(self, lease: Lease, scope: Scope, receive: Receive, send: Send) -> bool:
        """False if the memory did not come in time."""
        patience = self._wait_seconds
        while True:
            allowance.set(Allowance(lease.grow))
            try:
                await self._app(scope, receive, send)
                return True
            except NeedsMemory as shortage:
                size = shortage.size
            await lease.release()
            clock = asyncio.get_running_loop().time
            deadline = clock() + patience
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await lease.wait_for(size)
            if not lease.size:
                return False
            patience = deadline - clock()


class _Stalled(Exception):
    """The caller does not read the reply."""


async def _send_in_pieces(send: Send, message: Message) -> None:
    """The server would buffer a whole reply, uncounted, for as long as its caller does not read."""
    if message["type"] != "http.response.body":
        await send(message)
        return
    body, more = message.get("body", b""), message.get("more_body", False)
    for start in range(0, len(body) or 1, _PIECE_BYTES):
        stop = start + _PIECE_BYTES
        piece = {**message, "body": body[start:stop], "more_body": more or stop < len(body)}
        try:
            async with asyncio.timeout(_PIECE_SECONDS):
                await send(piece)
        except TimeoutError:
            raise _Stalled from None
