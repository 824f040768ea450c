"""The workers that `kroncast serve` runs beside the API."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.process import BaseProcess

from app.jobs.processes import SPAWN
from app.jobs.worker import work
from app.settings import Settings

_CHECK_SECONDS = 1.0
_STOP_SECONDS = 15.0

logger = logging.getLogger(__name__)


@contextmanager
def worker_pool(settings: Settings, size: int) -> Iterator[None]:
    """Keeps `size` worker processes running for as long as the block lasts."""
    stop = threading.Event()
    workers = [_start(settings) for _ in range(size)]

    def replace_the_dead() -> None:
        while not stop.wait(_CHECK_SECONDS):
            for place, worker in enumerate(workers):
                # A worker that ended cleanly was told to, as Ctrl-C tells the whole group.
                if worker.exitcode:
                    logger.warning("A worker ended with code %s; starting another", worker.exitcode)
                    workers[place] = _start(settings)

    supervisor = threading.Thread(target=replace_the_dead, name="supervisor", daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stop.set()
        supervisor.join()
        for worker in workers:
            worker.terminate()
        for worker in workers:
            worker.join(_STOP_SECONDS)
            worker.kill()


def _start(settings: Settings) -> BaseProcess:
    worker = SPAWN.Process(target=work, args=(settings,), name="worker")
    worker.start()
    return worker
