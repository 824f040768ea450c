"""How long jobs took. Workers count in the database, the only thing that they share with an API."""

import math
from bisect import bisect_left

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.jobs.tables import Job, JobDurations
from app.storage.base import upsert

BOUNDS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 150, 300, 900, 1800, 3600, math.inf)


def record(session: Session, job: Job) -> None:
    """Counts a job that has just ended."""
    assert job.started_at
    assert job.finished_at
    seconds = max(0.0, (job.finished_at - job.started_at).total_seconds())
    key = {
        "kind": job.kind,
        "method": job.spec.get("method", ""),
        "status": job.status,
        "bound": BOUNDS[bisect_left(BOUNDS, seconds)],
    }
    added = {"jobs": JobDurations.jobs + 1, "seconds": JobDurations.seconds + seconds}
    first = upsert(session, JobDurations).values(**key, jobs=1, seconds=seconds)
    session.execute(first.on_conflict_do_update(index_elements=list(key), set_=added))


def read(session: Session) -> dict[tuple[str, str, str], list[JobDurations]]:
    """The buckets of each kind, method and status."""
    found: dict[tuple[str, str, str], list[JobDurations]] = {}
    for row in session.scalars(select(JobDurations)):
        found.setdefault((row.kind, row.method, row.status), []).append(row)
    return found
