"""What a worker does with a workspace's turn: it claims a job, or a part of one.

Only queued work can be claimed, and claiming makes the worker its owner. Whoever changes a part
locks its job's row first.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import exists, func, select
from sqlalchemy.orm import Session, aliased

from app.backtests.parts import count_parts
from app.jobs.queue import Queue, begin_round
from app.jobs.tables import Job, Part, Status
from app.storage.base import now
from app.storage.database import Database
from app.worker.repository import STARTING, JobRepository, PartRepository

# For the kinds of job that can be divided, the number of parts, given a spec and a series' shape.
_DIVISIBLE: dict[str, Callable[[dict[str, Any], Sequence[int]], int]] = {"backtest": count_parts}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Claim:
    repository: JobRepository
    kind: str
    spec: dict[str, Any]
    attempt: int
    part: int = 0
    parts: int = 1
    seconds_used: float = 0.0
    """Of the job's time limit, by its finished parts."""

    @property
    def merges(self) -> bool:
        return self.part == self.parts


class Claims:
    def __init__(self, database: Database, queue: Queue, worker_id: str) -> None:
        self._database = database
        self._queue = queue
        self._worker_id = worker_id
        self._held: tuple[str, int | None] | None = None

    def claim(self, workspace: str, round_number: int) -> Claim | None:
        """Starts an attempt at the workspace's next work. It may be repeated after an error."""
        with self._database.write() as session:
            begin_round(session, round_number)
            found = self._resume(session) or self._start_next(session, workspace)
            if found is None:
                return None
            job, part = found
            # Before the commit, so that the heartbeat never sees the row without it.
            self._held = (job.id, part.number if part else None)
            if part is None:
                whole = JobRepository(self._database, self._worker_id, job.id)
                return Claim(whole, job.kind, job.spec, job.attempts)
            used = select(func.sum(Part.seconds)).where(Part.job_id == job.id)
            return Claim(
                PartRepository(self._database, self._worker_id, job.id, part.number, self._queue),
                job.kind,
                job.spec,
                part.attempts,
                part.number,
                part.total,
                0.0 if part.merges else session.scalars(used).one(),
            )

    def release(self) -> None:
        self._held = None

    def holds(self, job_id: str, part: int | None) -> bool:
        return self._held == (job_id, part)

    def _resume(self, session: Session) -> tuple[Job, Part | None] | None:
        """The work of a claim that was committed, although its reply was lost."""
        if self._held is None:
            return None
        job_id, number = self._held
        job = session.get(Job, job_id, with_for_update=True)
        part = None if number is None else session.get(Part, (job_id, number))
        work = job if number is None else part
        if job and work and (work.status, work.worker_id) == (Status.RUNNING, self._worker_id):
            return job, part
        return None

    def _start_next(self, session: Session, workspace: str) -> tuple[Job, Part | None] | None:
        while job := _lock_next_job(session, workspace):
            waiting = select(Part).where(Part.job_id == job.id, Part.status == Status.QUEUED)
            part = session.scalar(waiting.order_by(Part.number).limit(1))
            if job.status == Status.QUEUED:
                part = part or self._divide(session, job)
                job.status, job.stage, job.started_at = Status.RUNNING, STARTING.stage, now()
            elif part is None:
                continue  # Another worker took the last one while this waited for the lock.
            work = part or job
            work.status, work.worker_id = Status.RUNNING, self._worker_id
            work.attempts += 1
            return job, part
        return None

    def _divide(self, session: Session, job: Job) -> Part | None:
        """The first part of a job that is worth dividing. The others get turns of their own."""
        total = _count_parts(job)
        if total == 1:
            return None
        parts = [Part(job_id=job.id, number=number, total=total) for number in range(total)]
        session.add_all(parts)
        session.flush()
        self._queue.add_turns(session, job.workspace, total - 1)
        return parts[0]


def _count_parts(job: Job) -> int:
    if job.kind not in _DIVISIBLE:
        return 1
    try:
        return _DIVISIBLE[job.kind](job.spec, job.shape)
    except Exception:
        # An error in a claim ends the worker and leaves the job first in line, to end the next.
        logger.exception("The job cannot be divided, so it runs whole", extra={"job_id": job.id})
        return 1


def _lock_next_job(session: Session, workspace: str) -> Job | None:
    """The oldest job that no worker is on, or else the oldest that has parts to spare.

    So a divided job keeps one worker, and takes more only from a workspace with nothing else to do.
    """
    other = aliased(Part)
    attended = exists().where(other.job_id == Job.id, other.status == Status.RUNNING)
    divided = (
        select(Job.id, attended)
        .where(Job.workspace == workspace, Job.status == Status.RUNNING)
        .where(exists().where(Part.job_id == Job.id, Part.status == Status.QUEUED))
    )
    while True:
        shared, has_worker = session.execute(divided.order_by(attended, Job.id)).first() or ("", 1)
        queued = select(Job).where(Job.workspace == workspace, Job.status == Status.QUEUED)
        if not has_worker:
            queued = queued.where(Job.id < shared)
        job = session.scalar(queued.order_by(Job.id).limit(1).with_for_update(skip_locked=True))
        if job or not shared:
            return job
        job = session.get(Job, shared, with_for_update=True, populate_existing=True)
        if job and not job.finished:
            return job
