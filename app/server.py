"""Runs the API, and workers beside it, until it is told to stop."""

import ctypes
import gc
import logging
import platform
import signal
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from typing import Any

import uvicorn

from app.settings import Settings
from app.worker.pool import Pool

_DRAIN_SECONDS = 5
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGE_BLOCK_BYTES = 2**22

logger = logging.getLogger(__name__)


class _Uvicorn(uvicorn.Server):
    on_shutdown: Callable[[], None]

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Before the requests are drained, which a `wait` would hold up for a minute.
        self.lifespan.state["release_waiters"]()
        self.on_shutdown()
        await super().shutdown(sockets)


def _return_freed_memory() -> None:
    """By default glibc keeps up to 64 MB for each thread that has served a large request."""
    if platform.libc_ver()[0] == "glibc":
        for option in (_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD):
            ctypes.CDLL(None).mallopt(option, _LARGE_BLOCK_BYTES)


class Server:
    """Takes its port at once, so that a busy one is found before anything else has started."""

    def __init__(self, settings: Settings, host: str, port: int, workers: int) -> None:
        self._settings = settings
        self._workers = workers
        ipv6 = ":" in host
        self._socket = socket.create_server(
            (host, port), family=socket.AF_INET6 if ipv6 else socket.AF_INET
        )
        self.url = f"http://{f'[{host}]' if ipv6 else host}:{self._socket.getsockname()[1]}"
        self._uvicorn = _Uvicorn(
            uvicorn.Config(
                self._application,
                factory=True,
                lifespan="on",
                http="app.http.protocol:BoundedProtocol",
                ws="none",
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=_DRAIN_SECONDS,
            )
        )

    def run(self) -> None:
        # uvicorn raises the signal again once it has stopped, and the workers must stop too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with (
            suppress(KeyboardInterrupt),
            self._socket,
            closing(Pool(self._settings, self._workers)) as pool,
        ):
            self._uvicorn.on_shutdown = pool.stop
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        """Makes `run` return. Any thread may call it."""
        self._uvicorn.should_exit = True

    def _application(self) -> Any:
        # Imported here, while the workers are already starting.
        from app.application.factory import create_app
        from app.http.observability import ObservabilityMiddleware

        _return_freed_memory()
        application = ObservabilityMiddleware(create_app(self._settings), self._settings)
        gc.freeze()  # A full collection over all that is imported would stall requests.
        logger.info("Kroncast is serving at %s; try it at %s/docs", self.url, self.url)
        return application
