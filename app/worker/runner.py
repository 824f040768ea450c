"""Runs one job or part: claims it, supervises the child that computes it, and stores the result."""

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
from app.worker.claims import Claim, Claims
from app.worker.messages import Failure, JobRequest, MergeRequest, ProgressUpdate
from app.worker.repository import STARTING, JobRepository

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
    def __init__(
        self, settings: Settings, child: Child, claims: Claims, threads: Callable[[], int]
    ) -> None:
        self._settings = settings
        self._child = child
        self._claims = claims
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

    def run(self, workspace: str, round_number: int) -> None:
        """Takes a turn. Returns only when its work needs nothing more from this worker."""
        with self._busy:
            log_fields.set({})
            if claim := self.retry(partial(self._claims.claim, workspace, round_number)):
                part = {"part": str(claim.part)} if claim.parts > 1 else {}
                log_fields.set({"job_id": claim.repository.job_id, **part})
                self._see_through(claim)
            self._claims.release()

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

    def _see_through(self, claim: Claim) -> None:
        try:
            self._finish(claim, self._compute(claim))
        except _OwnershipLost:
            logger.info("The job was cancelled, deleted or given to another worker")
        except _Refused as error:
            self._finish(claim, Failure(str(error)))
        except (Stopping, CannotStart):
            raise
        except Exception:
            logger.exception("The job could not be run")
            self._child.replace()
            why = "The worker could not run this job. Its log has the details."
            self._finish(claim, Failure(why))

    def _compute(self, claim: Claim) -> TaskResult | Failure:
        death, restart = "together with its worker", claim.repository.restart
        for attempt in range(claim.attempt, MAX_ATTEMPTS + 1):
            if attempt > claim.attempt and not self.retry(partial(restart, attempt)):
                raise _OwnershipLost
            threads = self._settings.fit_threads or self.retry(self._threads)
            logger.info("The job has started", extra={"attempt": attempt, "threads": threads})
            try:
                return self._attempt(claim, threads)
            except ChildDied as error:
                logger.warning("The job's process ended with %s", error)
                death = f"with {error}"
        return Failure(
            f"The job's process died in each of {MAX_ATTEMPTS} runs, the last time {death}. The "
            "usual cause is too little memory: use fewer time steps, cells or lags, or a larger "
            "worker."
        )

    def _attempt(self, claim: Claim, threads: int) -> TaskResult | Failure:
        self._child.replace_if_dead()
        update = None
        while not self._child.is_ready(_TICK_SECONDS):
            self._checkpoint(claim.repository, None if update else ProgressUpdate("compiling", 0.0))
            update = STARTING
        self._send(claim, threads)
        try:
            return self._watch(claim, update)
        except _OwnershipLost:
            self._child.replace()
            raise

    def _send(self, claim: Claim, threads: int) -> None:
        repository, job_id = claim.repository, claim.repository.job_id
        if claim.merges:
            parts = self._transfer(repository, repository.read_parts, "read the job's parts")
            if not parts:
                raise _OwnershipLost
            self._child.send(MergeRequest(job_id, claim.kind, parts))
        else:
            inputs = self._transfer(repository, repository.read_inputs, "read the dataset")
            if inputs is None:
                raise _OwnershipLost
            request = JobRequest(job_id, claim.kind, claim.spec, threads, claim.part, claim.parts)
            self._child.send(request, inputs)

    def _watch(self, claim: Claim, update: ProgressUpdate | None) -> TaskResult | Failure:
        limit = self._settings.job_timeout_seconds
        started = checked = time.monotonic()
        while True:
            message = self._child.receive(_TICK_SECONDS)
            if isinstance(message, TaskResult | Failure):
                return message
            update = message or update
            if time.monotonic() - started > limit - claim.seconds_used:
                self._child.replace()
                return Failure(
                    f"The job exceeded its time limit of {limit:g} seconds. Use fewer time steps, "
                    "lags or iterations, or raise KRONCAST_JOB_TIMEOUT_SECONDS."
                )
            if time.monotonic() - checked >= _TICK_SECONDS:
                self._checkpoint(claim.repository, update)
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

    def _finish(self, claim: Claim, result: TaskResult | Failure) -> None:
        repository = claim.repository
        store = partial(repository.finish, result)
        if isinstance(result, Failure):
            stored = self.retry(store)
        else:
            stored = self._transfer(repository, store, "store the result")
        if not stored:
            logger.info("The job has ended, but it is no longer this worker's")
        elif isinstance(result, Failure):
            logger.warning("The job has failed: %s", result.reason)
        elif claim.parts > 1 and not claim.merges:
            logger.info("A part of the job is stored")
        else:
            logger.info("The job has succeeded")
