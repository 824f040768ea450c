"""Runs the API, and workers beside it, until it is told to stop."""

import logging
import signal
import socket
from contextlib import suppress

import uvicorn

from app.jobs.pool import worker_pool
from app.settings import Settings
from app.web.application import create_app

_DRAIN_SECONDS = 5

logger = logging.getLogger(__name__)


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
        self._uvicorn = uvicorn.Server(
            uvicorn.Config(
                lambda: create_app(settings),
                factory=True,
                lifespan="on",
                log_config=None,
                access_log=False,
                timeout_graceful_shutdown=_DRAIN_SECONDS,
            )
        )

    def run(self) -> None:
        # uvicorn raises the signal again once it has stopped, and the workers must stop too.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt), self._socket, worker_pool(self._settings, self._workers):
            logger.info("Kroncast is serving at %s; try it at %s/docs", self.url, self.url)
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        """Makes `run` return. Any thread may call it."""
        self._uvicorn.should_exit = True
