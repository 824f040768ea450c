"""Submits, follows, cancels and deletes jobs of any kind."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session
from starlette.concurrency import run_in_threadpool

from app.datasets.tables import Dataset
from app.errors import Conflict, QueueFull
from app.http.context import RequestContext
from app.http.paging import page
from app.jobs.queue import Queue
from app.jobs.schemas import JobQuery
from app.jobs.tables import Job, Status
from app.jobs.waiting import Waiters
from app.storage.base import find, is_id
from app.storage.changes import announce
from app.storage.database import UNAVAILABLE
from app.storage.idempotency import IdempotentRequest

J = TypeVar("J", bound=Job)

Plan = Callable[[Dataset], tuple[int, dict[str, Any]]]
"""Checks a request against its dataset, and gives the job's `steps` and `spec`."""

_RETRY_SECONDS = 10

logger = logging.getLogger(__name__)


async def submit(
    context: RequestContext,
    table: type[J],
    dataset_id: str,
    plan: Plan,
    idempotent: IdempotentRequest,
    wait: float,
) -> J:
    job = await run_in_threadpool(_insert, context, table, dataset_id, plan, idempotent)
    if wait:
        # The job has been accepted, and a 503 would have the caller submit it again.
        with suppress(*UNAVAILABLE):
            return await follow(context, table, job.id, wait)
    return job


def _insert(
    context: RequestContext,
    table: type[J],
    dataset_id: str,
    plan: Plan,
    idempotent: IdempotentRequest,
) -> J:
    job_id = table.new_id()
    with context.database.write() as session:
        if earlier := idempotent.claim(session, job_id):
            return find(session, table, context.workspace, earlier)
        dataset = find(session, Dataset, context.workspace, dataset_id, lock=True)
        steps, spec = plan(dataset)
        _check_room(context, session)
        job = table(id=job_id, workspace=context.workspace, spec=spec, alias=spec.get("alias"))
        job.pin(dataset, steps)
        session.add(job)
        context.services[Queue].add_turns(session, context.workspace)
    logger.info("The job is queued", extra={"job_id": job_id})
    return job


def _check_room(context: RequestContext, session: Session) -> None:
    if not context.database.is_sqlite:
        # A workspace's submissions take turns until they commit, or two could take the last place.
        session.execute(select(func.pg_advisory_xact_lock(0, func.hashtext(context.workspace))))
    limit = context.settings.max_waiting_jobs
    waiting = select(func.count()).where(
        Job.status == Status.QUEUED, Job.workspace == context.workspace
    )
    if session.scalars(waiting).one() >= limit:
        raise QueueFull(
            f"{limit:,} jobs are already waiting, which is the limit. "
            "Try again when some have run, or cancel some.",
            {"Retry-After": str(_RETRY_SECONDS)},
        )


def get(context: RequestContext, table: type[J], job_id: str) -> J:
    with context.database.read() as session:
        return find(session, table, context.workspace, job_id)


async def follow(context: RequestContext, table: type[J], job_id: str, wait: float) -> J:
    """The job as soon as it has ended, or as it stands after `wait` seconds."""
    if not is_id(job_id):
        raise table.not_found(job_id)
    # Watching starts before the first query, so that a job cannot end unseen between the two.
    with context.services[Waiters].watching(job_id) as ended:
        job = await run_in_threadpool(get, context, table, job_id)
        if job.finished or not wait:
            return job
        with suppress(TimeoutError):
            await asyncio.wait_for(ended.wait(), wait)
    return await run_in_threadpool(get, context, table, job_id)


def list_page(context: RequestContext, table: type[J], query: JobQuery) -> dict[str, Any]:
    filters = query.model_dump(exclude={"limit", "cursor"}, exclude_none=True)
    # With the kind, and the ids of the table `jobs`, one of that table's indexes gives the order.
    return page(context, table, query, Job.id, kind=table.noun, **filters)


def count_by_kind(session: Session, dataset_id: str) -> dict[str, int]:
    """How many jobs of each kind a dataset has."""
    query = select(Job.kind, func.count()).where(Job.dataset_id == dataset_id)
    return dict(session.execute(query.group_by(Job.kind).order_by(Job.kind)).all())


def cancel(context: RequestContext, table: type[J], job_id: str) -> J:
    """The worker, if one has the job, sees the new status and stops its child."""
    with context.database.write() as session:
        job = find(session, table, context.workspace, job_id, lock=True)
        if not job.finished:
            job.finish(Status.CANCELLED)
            announce(session)
        elif job.status != Status.CANCELLED:
            raise Conflict(
                f"The {table.noun} has already {job.status}, so there is nothing to cancel. "
                "DELETE removes it."
            )
    return job


def remove(context: RequestContext, table: type[J], job_id: str) -> None:
    with context.database.write(deleting=True) as session:
        find(session, table, context.workspace, job_id, lock=True)
        session.execute(delete(Job).where(Job.id == job_id))
        announce(session)
