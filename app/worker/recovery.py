"""Puts work that has been dropped back in the queue. The rows are the truth, whatever it says."""

import logging
from collections.abc import Callable
from typing import NamedTuple

from sqlalchemy import ColumnElement, and_, exists, func, literal, or_, select, union_all
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.jobs.queue import Queue
from app.jobs.tables import Job, Part, Status
from app.storage.database import Database

Owners = Callable[[InstrumentedAttribute[str | None]], ColumnElement[bool]]
"""A condition on a column of workers' ids."""

_MOST_TURNS = 200

logger = logging.getLogger(__name__)


def requeue(
    session: Session,
    owners: Owners,
    *,
    unless: Callable[[str, int | None], bool] = lambda job_id, part: False,
    counts: bool = False,
) -> None:
    """Takes jobs and parts from their `owners`. The attempt stays on record only if it `counts`.

    Their turns are recovered from DBOS, or else by `LostTurns`.
    """
    running = and_(Part.job_id == Job.id, Part.status == Status.RUNNING)
    theirs = and_(running, owners(Part.worker_id))
    whole = and_(Job.worker_id.is_not(None), owners(Job.worker_id))
    found = select(Job).where(Job.status == Status.RUNNING, or_(whole, exists().where(theirs)))
    # Waiting for a row that a frozen worker holds would stall this one too.
    for job in session.scalars(found.with_for_update(skip_locked=True)).all():
        parts = session.scalars(select(Part).where(Job.id == job.id, theirs)).all()
        dropped: list[Job | Part] = [part for part in parts if not unless(job.id, part.number)]
        if job.worker_id and not unless(job.id, None):
            dropped = [job]
        for work in dropped:
            part = {"part": str(work.number)} if isinstance(work, Part) else {}
            logger.info("The job is requeued", extra={"job_id": job.id, **part})
            work.requeue()
            work.attempts -= not counts
        if parts and not session.scalar(select(exists().where(Job.id == job.id, running))):
            finished = job.fraction
            job.requeue()
            job.fraction = finished


class _Backlog(NamedTuple):
    """A workspace's waiting work, in enough detail to tell whether any of it has been claimed."""

    workspace: str
    size: int
    first_job: str
    last_part: int


class LostTurns:
    """Gives turns to each workspace that has work waiting and none left.

    So it seems, too, between a worker's taking a turn and its claiming the work. A spare turn would
    put the workspace ahead of others, so only work that is seen like this twice in a row gets one.
    """

    def __init__(self, database: Database, queue: Queue) -> None:
        self._database = database
        self._queue = queue
        self._seen: set[_Backlog] = set()

    def replace(self) -> None:
        stranded = {each for each in self._backlogs() if not self._queue.has_turn(each.workspace)}
        lost, self._seen = stranded & self._seen, stranded - self._seen
        for backlog in lost:
            with self._database.write() as session:
                self._queue.add_turns(session, backlog.workspace, min(backlog.size, _MOST_TURNS))

    def _backlogs(self) -> list[_Backlog]:
        jobs = select(Job.workspace, Job.id, literal(-1).label("part"))
        parts = select(Job.workspace, Job.id, Part.number).join(Part)
        workspace, job_id, part = (
            union_all(
                jobs.where(Job.status == Status.QUEUED), parts.where(Part.status == Status.QUEUED)
            )
            .subquery()
            .columns
        )
        query = select(workspace, func.count(), func.min(job_id), func.max(part))
        with self._database.read() as session:
            return [_Backlog(*row) for row in session.execute(query.group_by(workspace))]
