"""Starts workers: one in this process, or several beside the API."""

import logging
import threading
import time
import uuid
from contextlib import closing
from multiprocessing.process import BaseProcess
from typing import NoReturn

from app.logs import configure_logging
from app.settings import Settings
from app.worker.child import Child
from app.worker.processes import spawn

_CHECK_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 30.0
_STEADY_SECONDS = 60.0
_STOP_SECONDS = 8.0

logger = logging.getLogger(__name__)


def work(settings: Settings, worker_id: str, predecessor: str | None = None) -> NoReturn:
    """Makes this process a worker. Its `predecessor`, if it has one, is known to be dead."""
    configure_logging(settings)
    # The child comes first, so that it warms up during the import.
    with closing(Child(settings)) as child:
        from app.worker.worker import Worker

        Worker(settings, worker_id, child).run(predecessor)


def new_worker_id() -> str:
    return uuid.uuid4().hex


class Pool:
    """Keeps `size` worker processes running until it is stopped."""

    def __init__(self, settings: Settings, size: int) -> None:
        self._settings = settings
        self._stopping = threading.Event()
        self._workers: dict[str, BaseProcess] = {}
        for _ in range(size):
            self._start(None)
        self._supervisor = threading.Thread(target=self._supervise, name="pool", daemon=True)
        self._supervisor.start()

    def stop(self) -> None:
        """Tells the workers to requeue their jobs and exit."""
        if not self._stopping.is_set():
            self._stopping.set()
            self._supervisor.join()
            for worker in self._workers.values():
                worker.terminate()

    def close(self) -> None:
        self.stop()
        deadline = time.monotonic() + _STOP_SECONDS
        for worker in self._workers.values():
            worker.join(max(0.0, deadline - time.monotonic()))
            worker.kill()
            worker.join()

    def _supervise(self) -> None:
        pause, failed_at = _CHECK_SECONDS, 0.0
        while not self._stopping.wait(pause):
            ended = {name: w.exitcode for name, w in self._workers.items() if not w.is_alive()}
            for worker_id, code in ended.items():
                logger.warning("A worker ended with code %s; starting another", code)
                try:
                    self._start(worker_id)
                except OSError:
                    logger.exception("Cannot start a worker")
                else:
                    del self._workers[worker_id]
            # Workers that fail by themselves, again and again, must not take the API's cores.
            if 1 in ended.values():
                pause, failed_at = min(2 * pause, _LONGEST_PAUSE_SECONDS), time.monotonic()
            elif time.monotonic() > failed_at + _STEADY_SECONDS:
                pause = _CHECK_SECONDS

    def _start(self, predecessor: str | None) -> None:
        worker_id = new_worker_id()
        self._workers[worker_id] = spawn("worker", work, self._settings, worker_id, predecessor)
