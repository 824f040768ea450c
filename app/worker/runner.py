"""Runs one job: claims it, supervises the child that computes it, and stores the result."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from app.jobs.task import TaskResult
from app.logs import log_fields
from app.settings import Settings
from app.storage.database import UNAVAILABLE, reason
from app.worker.child import CannotStart, Child, ChildDied
from app.worker.messages import Failure, JobRequest, ProgressUpdate
from app.worker.repository import STARTING, Claim, JobRepository

MAX_ATTEMPTS = 3

_TICK_SECONDS = 0.25
_RETRY_SECONDS = 0.5
_STOP_GRACE_SECONDS = 2.0
_START_SECONDS = 10.0
_REFUSAL_PAUSES = (0.5, 1.0, 2.0, 4.0)

T = TypeVar("T")
logger = logging.getLogger(__name__)


class Stopping(Exception):
    """The worker is stopping, and has left the job as it was."""


class _OwnershipLost(Exception):
    """The job was cancelled, deleted or given to another worker."""


class _Refused(Exception):
    """The database works, but not for this job's data. The message is the job's error."""


class Runner:
    def __init__(self, settings: Settings, child: Child, threads: Callable[[], int]) -> None:
        self._settings = settings
        self._child = child
        self._threads = threads
        self._stopping = threading.Event()
        self._busy = threading.Lock()

    def await_child(self) -> None:
        """Waits for the child, so that a worker that cannot compute takes no job.

        Compiling takes longer than this waits, and a job then shows that as its stage.
        """
        deadline = time.monotonic() + _START_SECONDS
        with self._busy:
            while time.monotonic() < deadline and not self._child.is_ready(_TICK_SECONDS):
                if self._stopping.is_set():
                    raise Stopping

    def run(self, repository: JobRepository) -> None:
        """Returns only when the job needs nothing more from this worker."""
        log_fields.set({"job_id": repository.job_id})
        with self._busy:
            if claim := self.retry(repository.claim):
                try:
                    self._finish(repository, self._compute(repository, claim))
                except _OwnershipLost:
                    logger.info("The job was cancelled, deleted or given to another worker")
                except _Refused as error:
                    self._finish(repository, Failure(str(error)))
                except (Stopping, CannotStart):
                    raise
                except Exception:
                    logger.exception("The job could not be run")
                    self._child.replace()
                    why = "The worker could not run this job. Its log has the details."
                    self._finish(repository, Failure(why))

    def stop(self) -> None:
        """Ends the computation. A result that is being stored gets a moment to arrive."""
        self._stopping.set()
        self._busy.acquire(timeout=_STOP_GRACE_SECONDS)
        self._child.close()

    def retry(self, action: Callable[[], T]) -> T:
        """Repeats `action` until the database answers."""
        logged = False
        while not self._stopping.is_set():
            try:
                return action()
            except UNAVAILABLE as error:
                if not logged:
                    logger.warning("Waiting for the database: %s", reason(error))
                logged = True
            self._stopping.wait(_RETRY_SECONDS)
        raise Stopping

    def _transfer(self, repository: JobRepository, action: Callable[[], T], what: str) -> T:
        """Repeats a large read or write through an outage, but not for ever if it alone fails."""
        pauses = iter(_REFUSAL_PAUSES)
        while True:
            try:
                return action()
            except UNAVAILABLE as error:
                why = reason(error)
            logger.warning("Cannot %s: %s", what, why)
            if (pause := next(pauses, None)) is None:
                raise _Refused(
                    f"The worker could not {what}, although the database takes smaller writes. It "
                    f"said: {why}. Submit the job again once that is mended."
                )
            self._stopping.wait(pause)
            # An outage is spent here, so it uses up only one of the tries.
            self.retry(repository.touch)

    def _compute(self, repository: JobRepository, claim: Claim) -> TaskResult | Failure:
        death = "together with its worker"
        for attempt in range(claim.attempt, MAX_ATTEMPTS + 1):
            if attempt > claim.attempt and not self.retry(partial(repository.restart, attempt)):
                raise _OwnershipLost
            threads = self._settings.fit_threads or self.retry(self._threads)
            logger.info("The job has started", extra={"attempt": attempt, "threads": threads})
            try:
                return self._attempt(
                    repository, JobRequest(repository.job_id, claim.kind, claim.spec, threads)
                )
            except ChildDied as error:
                logger.warning("The job's process ended with %s", error)
                death = f"with {error}"
        return Failure(
            f"The job's process died in each of {MAX_ATTEMPTS} runs, the last time {death}. The "
            "usual cause is too little memory: use fewer time steps, cells or lags, or a larger "
            "worker."
        )

    def _attempt(self, repository: JobRepository, request: JobRequest) -> TaskResult | Failure:
        self._child.replace_if_dead()
        update = None
        while not self._child.is_ready(_TICK_SECONDS):
            self._checkpoint(repository, None if update else ProgressUpdate("compiling", 0.0))
            update = STARTING
        values = self._transfer(repository, repository.read_values, "read the dataset")
        if values is None:
            raise _OwnershipLost
        self._child.send(request, values)
        del values
        try:
            return self._watch(repository, update)
        except _OwnershipLost:
            self._child.replace()
            raise

    def _watch(
        self, repository: JobRepository, update: ProgressUpdate | None
    ) -> TaskResult | Failure:
        limit = self._settings.job_timeout_seconds
        started = checked = time.monotonic()
        while True:
            message = self._child.receive(_TICK_SECONDS)
            if isinstance(message, TaskResult | Failure):
                return message
            update = message or update
            if time.monotonic() - started > limit:
                self._child.replace()
                return Failure(
                    f"The job exceeded its time limit of {limit:g} seconds. Use fewer time steps, "
                    "lags or iterations, or raise KRONCAST_JOB_TIMEOUT_SECONDS."
                )
            if time.monotonic() - checked >= _TICK_SECONDS:
                self._checkpoint(repository, update)
                checked, update = time.monotonic(), None

    def _checkpoint(self, repository: JobRepository, update: ProgressUpdate | None) -> None:
        """Records progress, and raises if the work should not go on."""
        if self._stopping.is_set():
            raise Stopping
        # The computation needs no database, so it carries on through an outage.
        with suppress(*UNAVAILABLE):
            if not repository.is_owner():
                raise _OwnershipLost
            if update:
                repository.record_progress(update)

    def _finish(self, repository: JobRepository, result: TaskResult | Failure) -> None:
        store = partial(repository.finish, result)
        if isinstance(result, Failure):
            stored = self.retry(store)
        else:
            stored = self._transfer(repository, store, "store the result")
        if not stored:
            logger.info("The job has ended, but it is no longer this worker's")
        elif isinstance(result, Failure):
            logger.warning("The job has failed: %s", result.reason)
        else:
            logger.info("The job has succeeded")
