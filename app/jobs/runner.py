"""Sees one job through: claims it, watches the child compute it, and records how it ended."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import TypeVar

from sqlalchemy.exc import OperationalError

from app.jobs.child import Child, ChildDied, Failure, Report
from app.jobs.ledger import MAX_ATTEMPTS, Claim, Ledger
from app.jobs.task import Outcome, Task
from app.settings import Settings

_TICK_SECONDS = 0.25
_RETRY_SECONDS = 1.0

T = TypeVar("T")
logger = logging.getLogger(__name__)


class HandedBack(BaseException):
    """The worker is stopping. DBOS would record an `Exception` as the job's end, but not this."""


class _Lost(Exception):
    """The job was cancelled, deleted or given to another worker."""


class Runner:
    def __init__(
        self, settings: Settings, tasks: Mapping[str, Task], stopping: threading.Event
    ) -> None:
        self._settings = settings
        self._tasks = tasks
        self._stopping = stopping
        self._busy = threading.Lock()
        self._child = Child(settings)

    def run(self, ledger: Ledger) -> None:
        """Returns only when the job needs nothing more from this worker."""
        with self._busy:
            try:
                self._run(ledger)
            except HandedBack:
                with suppress(OperationalError):
                    ledger.hand_back()
                raise
            except Exception:
                logger.exception("Job %s could not be run", ledger.job_id)
                self._child.restart()
                failure = Failure("The worker could not run this job. Its log has the details.")
                self._persist(partial(ledger.finish, failure))

    def close(self) -> None:
        """Call once `stopping` is set."""
        with self._busy:
            self._child.close()

    def _run(self, ledger: Ledger) -> None:
        death = None
        while claim := self._persist(partial(ledger.claim, again=death is not None)):
            try:
                ending = (
                    self._attempt(ledger, claim)
                    if claim.attempt <= MAX_ATTEMPTS
                    else _gave_up(death)
                )
            except ChildDied as error:
                logger.warning("The process of job %s ended with %s", ledger.job_id, error)
                death = str(error)
                self._child.restart()
            except _Lost:
                return
            else:
                self._persist(partial(ledger.finish, ending))
                return

    def _attempt(self, ledger: Ledger, claim: Claim) -> Outcome | Failure:
        self._child.revive()
        while not self._child.is_warm():
            self._check_in(ledger, Report("compiling", 0.0))
            self._child.is_warm(_TICK_SECONDS)
        values = self._persist(ledger.values)
        if values is None:
            raise _Lost
        self._child.send(self._tasks[claim.kind], values, claim.spec)
        del values
        try:
            return self._watch(ledger)
        except _Lost:
            self._child.restart()
            raise

    def _watch(self, ledger: Ledger) -> Outcome | Failure:
        limit = self._settings.job_timeout_seconds
        started = checked = time.monotonic()
        news = None
        while True:
            message = self._child.receive(_TICK_SECONDS)
            if isinstance(message, Outcome | Failure):
                return message
            news = message or news
            if time.monotonic() - started > limit:
                self._child.restart()
                return Failure(
                    f"The job passed its time limit of {limit:g} seconds. Use fewer time steps, "
                    "lags or iterations, or raise KRONCAST_JOB_TIMEOUT_SECONDS."
                )
            if time.monotonic() - checked >= _TICK_SECONDS:
                self._check_in(ledger, news)
                checked, news = time.monotonic(), None

    def _check_in(self, ledger: Ledger, news: Report | None) -> None:
        """Records progress, and raises if the work should not go on."""
        if self._stopping.is_set():
            raise HandedBack
        # The computation needs no database, so it carries on through an outage.
        with suppress(OperationalError):
            if not ledger.is_owner():
                raise _Lost
            if news:
                ledger.report(news)

    def _persist(self, action: Callable[[], T]) -> T:
        """Repeats `action` until the database answers."""
        while not self._stopping.is_set():
            try:
                return action()
            except OperationalError as error:
                logger.warning("Waiting for the database: %s", error.orig)
                self._stopping.wait(_RETRY_SECONDS)
        raise HandedBack


def _gave_up(death: str | None) -> Failure:
    last = f"with {death}" if death else "together with its worker"
    return Failure(
        f"The job's process died in each of {MAX_ATTEMPTS} runs, the last time {last}. The usual "
        "cause is too little memory: use fewer time steps, cells or lags, or a larger worker."
    )
