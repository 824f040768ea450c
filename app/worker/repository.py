"""A worker's reads and writes of one job's row.

Only a queued job can be claimed. Claiming makes the worker its owner, and every other write needs
ownership. So a job gets one result, however often the queue delivers it, and even if a worker
that was presumed dead wakes up and finishes it too. Each write may be repeated after an error.
"""

from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, and_, or_, select, update
from sqlalchemy.orm import Session

from app.datasets.snapshots import read_steps, read_timeline, snapshot_at
from app.datasets.tables import Dataset
from app.errors import NotFound
from app.jobs import durations
from app.jobs.tables import Job, Status
from app.jobs.task import TaskResult
from app.schemas import format_warnings
from app.storage.base import now
from app.storage.changes import announce
from app.storage.database import Database
from app.worker.messages import Failure, ProgressUpdate
from core.common import Array, Notice

STARTING = ProgressUpdate("starting", 0.0)


@dataclass(frozen=True)
class Claim:
    kind: str
    spec: dict[str, Any]
    attempt: int


@dataclass(frozen=True)
class JobRepository:
    database: Database
    worker_id: str
    job_id: str

    def claim(self) -> Claim | None:
        """Starts an attempt, unless the job is over or another worker has it."""
        waiting = and_(Job.id == self.job_id, Job.status == Status.QUEUED)
        with self.database.write() as session:
            job = self._lock(session, or_(waiting, self._owned))
            if job is None:
                return None
            if job.status == Status.QUEUED:
                job.status, job.stage = Status.RUNNING, STARTING.stage
                job.worker_id, job.started_at = self.worker_id, now()
                job.attempts += 1
            return Claim(job.kind, job.spec, job.attempts)

    def restart(self, attempt: int) -> bool:
        """Counts another attempt. False if the job is no longer this worker's."""
        change = update(Job).where(self._owned).values(attempts=attempt, **vars(STARTING))
        with self.database.write() as session:
            return session.scalar(change.returning(Job.id)) is not None

    def read_values(self) -> Array | None:
        """The data as it was at submission; None if it has just been deleted."""
        query = (
            select(Dataset, Job.dataset_revision, Job.steps).join(Job).where(Job.id == self.job_id)
        )
        with self.database.read() as session:
            found = session.execute(query).first()
            if found is None:
                return None
            dataset, revision, steps = found
            try:
                return read_steps(session, snapshot_at(session, dataset, revision), 0, steps).values
            except NotFound:
                return None

    def is_owner(self) -> bool:
        with self.database.read() as session:
            return session.scalar(select(Job.id).where(self._owned)) is not None

    def record_progress(self, progress: ProgressUpdate) -> None:
        with self.database.write() as session:
            session.execute(update(Job).where(self._owned).values(vars(progress)))

    def touch(self) -> None:
        """The smallest of writes, which tells an outage from the refusal of a large one."""
        with self.database.write() as session:
            session.execute(update(Job).where(self._owned).values(fraction=Job.fraction))

    def finish(self, result: TaskResult | Failure) -> bool:
        """Stores the result or the failure. False if the job is no longer this worker's."""
        with self.database.write() as session:
            job = self._lock(session, self._owned)
            if job is None:
                return False
            if isinstance(result, Failure):
                job.finish(Status.FAILED, result.reason)
            else:
                if result.warnings:
                    job.warnings = _worded(session, job, result.warnings)
                for name, value in result.columns.items():
                    setattr(job, name, value)
                job.finish(Status.SUCCEEDED)
            durations.record(session, job)
            announce(session)
        return True

    @property
    def _owned(self) -> ColumnElement[bool]:
        return and_(
            Job.id == self.job_id, Job.status == Status.RUNNING, Job.worker_id == self.worker_id
        )

    @staticmethod
    def _lock(session: Session, condition: ColumnElement[bool]) -> Job | None:
        return session.scalar(select(Job).where(condition).with_for_update())


def _worded(session: Session, job: Job, warnings: tuple[Notice, ...]) -> list[dict[str, str]]:
    dataset, time = session.get_one(Dataset, job.dataset_id), None
    if any(warning.findings for warning in warnings):
        timeline = read_timeline(session, snapshot_at(session, dataset, job.dataset_revision))
        time = timeline.namer(len(timeline))
    return format_warnings(warnings, dataset.rows, dataset.columns, time)
