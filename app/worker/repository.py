"""A worker's reads and writes of the job, or the part of a job, that it has claimed.

Every write needs ownership. So a job gets one result, even if a worker that was presumed dead wakes
up and finishes it too. Each write may be repeated after an error.

A transaction updates a job's row only once. At a second update PostgreSQL would lock the dataset's
row too, and deadlock with a request that holds the dataset and wants its jobs.
"""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, and_, exists, func, select, update
from sqlalchemy.orm import Session

from app.datasets.snapshots import read_timeline, snapshot_at
from app.datasets.tables import Dataset
from app.errors import NotFound
from app.jobs import durations
from app.jobs.queue import Queue
from app.jobs.tables import Job, Part, Status
from app.jobs.task import Inputs, TaskResult
from app.schemas import format_warnings
from app.storage.changes import announce
from app.storage.database import Database
from app.worker.inputs import read_inputs
from app.worker.messages import Failure, ProgressUpdate
from core.common import Notice

STARTING = ProgressUpdate("starting", 0.0)


@dataclass(frozen=True)
class JobRepository:
    database: Database
    worker_id: str
    job_id: str

    def restart(self, attempt: int) -> bool:
        """Counts another attempt. False if the job is no longer this worker's."""
        change = update(Job).where(self._owned).values(attempts=attempt, **vars(STARTING))
        with self.database.write() as session:
            return session.scalar(change.returning(Job.id)) is not None

    def read_inputs(self) -> Inputs | None:
        """The data as it was at submission; None if it has just been deleted."""
        query = (
            select(Dataset, Job.dataset_revision, Job.steps, Job.spec)
            .join(Job)
            .where(Job.id == self.job_id)
        )
        with self.database.read() as session:
            found = session.execute(query).first()
            if found is None:
                return None
            dataset, revision, steps, spec = found
            try:
                return read_inputs(session, snapshot_at(session, dataset, revision), steps, spec)
            except NotFound:
                return None

    def read_parts(self) -> list[bytes]:
        """The results of the job's parts, in order; none if it has just ended."""
        query = select(Part.result).where(Part.job_id == self.job_id, Part.result.is_not(None))
        with self.database.read() as session:
            return [result for result in session.scalars(query.order_by(Part.number)) if result]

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
            _finish_job(session, job, result)
        return True

    @property
    def _owned(self) -> ColumnElement[bool]:
        return and_(
            Job.id == self.job_id, Job.status == Status.RUNNING, Job.worker_id == self.worker_id
        )

    @staticmethod
    def _lock(session: Session, condition: ColumnElement[bool]) -> Job | None:
        return session.scalar(select(Job).where(condition).with_for_update())


@dataclass(frozen=True)
class PartRepository(JobRepository):
    number: int
    queue: Queue

    def restart(self, attempt: int) -> bool:
        with self.database.write() as session:
            if found := self._lock_part(session):
                found[1].attempts = attempt
            return found is not None

    def record_progress(self, progress: ProgressUpdate) -> None:
        with self.database.write() as session:
            if found := self._lock_part(session):
                job, part = found
                part.fraction = progress.fraction
                job.stage, job.fraction = progress.stage, _fraction_done(session, part)

    def finish(self, result: TaskResult | Failure) -> bool:
        with self.database.write() as session:
            found = self._lock_part(session)
            if found is None:
                return False
            job, part = found
            if part.merges or isinstance(result, Failure):
                _finish_job(session, job, result)
                return True
            part.status, part.fraction = Status.SUCCEEDED, 1.0
            part.result, part.seconds = result.columns["result"], result.columns["seconds"]
            job.fraction = _fraction_done(session, part)
            unfinished = exists().where(Part.job_id == job.id, Part.status != Status.SUCCEEDED)
            if not session.scalar(select(unfinished)):
                session.add(Part(job_id=job.id, number=part.total, total=part.total))
                self.queue.add_turns(session, job.workspace)
        return True

    @property
    def _owned(self) -> ColumnElement[bool]:
        mine = exists().where(
            Part.job_id == self.job_id,
            Part.number == self.number,
            Part.status == Status.RUNNING,
            Part.worker_id == self.worker_id,
        )
        return and_(Job.id == self.job_id, mine)

    def _lock_part(self, session: Session) -> tuple[Job, Part] | None:
        # In two statements, because the first would not see what changed while it waited.
        job = self._lock(session, Job.id == self.job_id)
        if job is None or session.scalar(select(Job.id).where(self._owned)) is None:
            return None
        return job, session.get_one(Part, (self.job_id, self.number))


def _fraction_done(session: Session, part: Part) -> float:
    """Of the part's whole job."""
    done = select(func.sum(Part.fraction)).where(Part.job_id == part.job_id)
    return session.scalars(done.where(Part.number < part.total)).one() / part.total


def _finish_job(session: Session, job: Job, result: TaskResult | Failure) -> None:
    with session.no_autoflush:
        if isinstance(result, Failure):
            job.finish(Status.FAILED, result.reason)
        else:
            dataset = session.get_one(Dataset, job.dataset_id)
            if result.warnings:
                job.warnings = _worded(session, job, dataset, result.warnings)
            job.store(result.columns, dataset)
            job.finish(Status.SUCCEEDED)
    durations.record(session, job)
    announce(session)


def _worded(
    session: Session, job: Job, dataset: Dataset, warnings: tuple[Notice, ...]
) -> list[dict[str, str]]:
    time = None
    if any(warning.findings for warning in warnings):
        timeline = read_timeline(session, snapshot_at(session, dataset, job.dataset_revision))
        time = timeline.namer(len(timeline))
    return format_warnings(warnings, dataset.rows, dataset.columns, time)
