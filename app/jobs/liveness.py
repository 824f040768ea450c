"""Which workers are alive, according to their heartbeats."""

from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.jobs.tables import Heartbeat
from app.storage.base import UtcDateTime, is_sqlite, now


def registered_workers(session: Session) -> set[str]:
    """The ids of the workers that have not been removed as dead."""
    return set(session.scalars(select(Heartbeat.worker_id)))


def count_live_workers(session: Session, timeout: float) -> int:
    """The workers with a recent heartbeat. The last to die stays registered: nobody removes it."""
    recent = Heartbeat.seen_at >= database_time(session) - timedelta(seconds=timeout)
    return session.scalars(select(func.count()).where(recent)).one()


def database_time(session: Session) -> datetime:
    """The time on the one clock that all workers share."""
    # Processes on SQLite share a machine, whose clock is finer than SQLite's.
    if is_sqlite(session):
        return now()
    return session.scalars(select(func.now(type_=UtcDateTime))).one()
