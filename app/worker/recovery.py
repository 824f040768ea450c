"""Puts work that has been dropped back in the queue. The rows are the truth, whatever it says."""

import logging
from collections import Counter
from collections.abc import Callable

from sqlalchemy import ColumnElement, and_, exists, func, or_, select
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

    Their turns are recovered from DBOS, or else by `replace_lost_turns`.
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


def replace_lost_turns(database: Database, queue: Queue) -> None:
    """Gives turns to each workspace that has work waiting and none left."""
    jobs = select(Job.workspace, func.count()).where(Job.status == Status.QUEUED)
    parts = select(Job.workspace, func.count()).join(Part).where(Part.status == Status.QUEUED)
    waiting = Counter[str]()
    with database.read() as session:
        for query in (jobs, parts):
            waiting.update(dict(session.execute(query.group_by(Job.workspace)).all()))
    for workspace, count in waiting.items():
        if not queue.has_turn(workspace):
            with database.write() as session:
                queue.add_turns(session, workspace, min(count, _MOST_TURNS))
