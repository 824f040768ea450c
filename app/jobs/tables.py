"""What every job has, whatever it computes, and the workers' heartbeats."""

from datetime import datetime
from enum import StrEnum
from typing import Any, ClassVar

from sqlalchemy import BigInteger, ForeignKey, Index, delete, exists
from sqlalchemy.orm import Mapped, mapped_column, object_session

from app.datasets.tables import Dataset, Revision
from app.storage.base import Base, Resource, now


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class Job(Resource):
    """The truth about a job; the queue only holds turns. Each kind adds a table of results."""

    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "status", "workspace", "id"),
        Index(None, "dataset_id", "alias"),
        # One for each filter of a list, so that a page reads only its own rows.
        Index(None, "workspace", "kind", "id"),
        Index(None, "workspace", "kind", "status", "id"),
        Index(None, "workspace", "alias", "id"),
        Index(None, "workspace", "alias", "status", "id"),
        Index(None, "dataset_id", "kind", "id"),
        Index(None, "dataset_id", "kind", "status", "id"),
    )
    __mapper_args__ = {"polymorphic_on": "kind"}  # noqa: RUF012

    kind: Mapped[str]
    dataset_id: Mapped[str] = mapped_column(ForeignKey(Dataset.id, ondelete="CASCADE"))
    dataset_revision: Mapped[int] = mapped_column(BigInteger, default=1)
    steps: Mapped[int] = mapped_column(BigInteger)
    """How many of that revision's first steps the job reads."""
    row_count: Mapped[int] = mapped_column(BigInteger, default=0)
    column_count: Mapped[int] = mapped_column(BigInteger, default=0)
    alias: Mapped[str | None]
    """A model's. It is here so that one index finds the latest that has succeeded."""
    spec: Mapped[dict[str, Any]]
    status: Mapped[str] = mapped_column(default=Status.QUEUED)
    stage: Mapped[str] = mapped_column(default=Status.QUEUED)
    fraction: Mapped[float] = mapped_column(default=0.0)
    error: Mapped[str | None]
    attempts: Mapped[int] = mapped_column(default=0)
    worker_id: Mapped[str | None]
    """The one worker that may write the result. A divided job has none, but its parts do."""
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]

    @property
    def finished(self) -> bool:
        return self.status not in UNFINISHED

    @property
    def progress(self) -> dict[str, Any]:
        return {"stage": self.stage, "fraction": self.fraction}

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.steps, self.row_count, self.column_count

    def pin(self, dataset: Dataset, steps: int) -> None:
        """Has the job read the first `steps` of the dataset as it is now."""
        self.dataset_id, self.dataset_revision, self.steps = dataset.id, dataset.revision, steps
        _, self.row_count, self.column_count = dataset.shape

    def store(self, columns: dict[str, Any], dataset: Dataset) -> None:
        """Takes what its task computed. The task knew positions alone; `dataset` has the labels."""
        for name, value in columns.items():
            setattr(self, name, value)

    def finish(self, status: Status, error: str | None = None) -> None:
        self.status = self.stage = status
        self.error = error
        self.finished_at = now()
        if session := object_session(self):
            session.execute(delete(Part).where(Part.job_id == self.id))
        if status is Status.SUCCEEDED:
            self.fraction = 1.0

    def requeue(self) -> None:
        self.status = self.stage = Status.QUEUED
        self.fraction = 0.0
        self.worker_id = self.started_at = None


NEEDS_REVISION = exists().where(
    Job.dataset_id == Revision.dataset_id,
    Job.dataset_revision == Revision.number,
    Job.status.in_(UNFINISHED),
)
"""Holds for the revisions that unfinished jobs have yet to read."""


class Part(Base):
    """A piece of a divided job, which any worker can take. It is kept until the job ends."""

    __tablename__ = "job_parts"

    job_id: Mapped[str] = mapped_column(ForeignKey(Job.id, ondelete="CASCADE"), primary_key=True)
    number: Mapped[int] = mapped_column(primary_key=True)
    """From 0. Once all have succeeded, one more is added to merge them."""
    total: Mapped[int]
    status: Mapped[str] = mapped_column(default=Status.QUEUED)
    fraction: Mapped[float] = mapped_column(default=0.0)
    attempts: Mapped[int] = mapped_column(default=0)
    worker_id: Mapped[str | None]
    seconds: Mapped[float] = mapped_column(default=0.0)
    result: Mapped[bytes | None] = mapped_column(deferred=True)

    @property
    def merges(self) -> bool:
        return self.number == self.total

    def requeue(self) -> None:
        self.status, self.fraction, self.worker_id = Status.QUEUED, 0.0, None


class Round(Base):
    """The last round of the queue in which a workspace has been given a turn."""

    __tablename__ = "queue_rounds"
    CURRENT: ClassVar[str] = ""
    """No workspace has this name. Its row has the last round from which a turn was taken."""

    workspace: Mapped[str] = mapped_column(primary_key=True)
    number: Mapped[int] = mapped_column(BigInteger)


class Heartbeat(Base):
    __tablename__ = "heartbeats"

    worker_id: Mapped[str] = mapped_column(primary_key=True)
    cores: Mapped[str]
    """Names the cores that it runs on, which it shares with the workers that name the same."""
    seen_at: Mapped[datetime]
    """By the database's clock, the only one that all workers share."""


class JobDurations(Base):
    """One bucket of a histogram of all jobs that ever ran to their end, deleted ones included."""

    __tablename__ = "job_durations"

    kind: Mapped[str] = mapped_column(primary_key=True)
    method: Mapped[str] = mapped_column(primary_key=True)
    status: Mapped[str] = mapped_column(primary_key=True)
    bound: Mapped[float] = mapped_column(primary_key=True)
    """The most seconds that these jobs took."""
    jobs: Mapped[int] = mapped_column(BigInteger)
    seconds: Mapped[float]
