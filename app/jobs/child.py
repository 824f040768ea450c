"""The warm process in which a worker computes, so that a job can be stopped and can crash alone."""

import logging
import os
import signal
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

import core
from app.jobs.processes import SPAWN, when_orphaned
from app.jobs.task import Outcome, Task
from app.logs import configure_logging
from app.settings import Settings
from core.base import Array

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Report:
    """How far the task has come."""

    stage: str
    fraction: float


@dataclass(frozen=True)
class Failure:
    """The task cannot succeed, and running it again would not help."""

    reason: str


class ChildDied(Exception):
    """The message says how."""


class Child:
    """The worker's handle on its child. One thread uses it at a time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._start()

    def _start(self) -> None:
        self._pipe, far_end = SPAWN.Pipe()
        self._process = SPAWN.Process(target=_serve, args=(far_end, self._settings), name="fit")
        self._process.start()
        far_end.close()
        self._warm = False

    def restart(self) -> None:
        self.close()
        self._start()

    def revive(self) -> None:
        if not self._process.is_alive():
            self.restart()

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def is_warm(self, timeout: float = 0) -> bool:
        """Whether the kernels are loaded. The first start after an install compiles them."""
        self._warm = self._warm or self.receive(timeout) is not None
        return self._warm

    def send(self, task: Task, values: Array, spec: dict[str, Any]) -> None:
        # A dead child shows at the next `receive`.
        with suppress(OSError):
            self._pipe.send((task, values, spec))

    def receive(self, timeout: float) -> Report | Outcome | Failure | None:
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            self._process.join()
            code = self._process.exitcode or 0
            raise ChildDied(f"signal {-code}" if code < 0 else f"exit code {code}") from None


def _serve(pipe: Connection, settings: Settings) -> None:
    # Ctrl-C and service managers signal the whole group; the worker decides when its child ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    when_orphaned(lambda: os._exit(1))
    configure_logging(settings)
    core.warm_up()
    with core.threads(settings.fit_threads), suppress(EOFError, ConnectionError):
        pipe.send(Report("ready", 0.0))
        while True:
            pipe.send(_compute(pipe, *pipe.recv()))


def _compute(
    pipe: Connection, task: Task, values: Array, spec: dict[str, Any]
) -> Outcome | Failure:
    try:
        return task(values, spec, lambda stage, fraction: pipe.send(Report(stage, float(fraction))))
    except core.InputError as error:
        return Failure(str(error))
    except MemoryError:
        return Failure("The worker ran out of memory. Use fewer time steps, cells or lags.")
    except Exception:
        logger.exception("A job failed unexpectedly")
        return Failure("The computation failed unexpectedly. The worker's log has the details.")
