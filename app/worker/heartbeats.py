"""Heartbeats. DBOS does not notice a dead worker, so the live workers detect it."""

import logging
import threading
from collections.abc import Callable
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, delete, func, select
from sqlalchemy.orm import Session

from app.jobs.liveness import database_time
from app.jobs.tables import Heartbeat
from app.storage.base import upsert
from app.storage.database import Database
from app.worker.cores import Cores
from app.worker.recovery import requeue

_BEATS_PER_TIMEOUT = 6

logger = logging.getLogger(__name__)


class HeartbeatMonitor:
    """Sends one worker's heartbeats, and removes the workers whose heartbeats have stopped."""

    def __init__(self, database: Database, worker_id: str, cores: Cores, timeout: float) -> None:
        self.interval = timeout / _BEATS_PER_TIMEOUT
        self._database = database
        self._worker_id = worker_id
        self._cores = cores
        self._timeout = timedelta(seconds=timeout)
        self._steady: tuple[datetime, datetime] | None = None
        self._lock = threading.Lock()
        self._deregistered = False

    def beat(self, holds: Callable[[str, int | None], bool]) -> None:
        """Marks this worker alive, removes those that timed out, and requeues their work.

        It also requeues what this worker owns but no longer `holds`: the database has lost the
        commit with its result.
        """
        with self._lock, self._database.write() as session:
            if self._deregistered:
                return
            clock = database_time(session)
            mine = upsert(session, Heartbeat).values(
                worker_id=self._worker_id, cores=self._cores.name, seen_at=clock
            )
            session.execute(
                mine.on_conflict_do_update(index_elements=["worker_id"], set_={"seen_at": clock})
            )
            if self._past_grace_period(clock):
                self._remove_workers(session, Heartbeat.seen_at < clock - self._timeout)
            requeue(session, lambda owner: owner.not_in(select(Heartbeat.worker_id)), counts=True)
            requeue(session, lambda owner: owner == self._worker_id, unless=holds)

    def remove_dead_worker(self, worker_id: str) -> None:
        """Removes a worker that is known to be dead, without waiting for its timeout."""
        with self._database.write() as session:
            self._remove_workers(session, Heartbeat.worker_id == worker_id)

    def deregister(self) -> None:
        """Requeues this worker's job. An orderly stop does not count among its attempts."""
        with self._lock, self._database.write() as session:
            self._deregistered = True
            session.execute(delete(Heartbeat).where(Heartbeat.worker_id == self._worker_id))
            requeue(session, lambda owner: owner == self._worker_id)

    def threads(self) -> int:
        """This worker's share of its cores, among the workers that run on them now."""
        with self._database.read() as session:
            neighbours = select(func.count()).where(Heartbeat.cores == self._cores.name)
            return self._cores.share(session.scalars(neighbours).one())

    def _past_grace_period(self, clock: datetime) -> bool:
        """Whether this worker has beaten steadily for a while. In an outage, none of them can."""
        grace = self._timeout / 2
        since, latest = self._steady or (clock, clock)
        self._steady = (since if abs(clock - latest) < grace else clock, clock)
        return clock - self._steady[0] >= grace

    def _remove_workers(self, session: Session, dead: ColumnElement[bool]) -> None:
        # Waiting for a row that a frozen worker holds would stall this one too.
        found = select(Heartbeat).where(dead).with_for_update(skip_locked=True)
        for heartbeat in session.scalars(found).all():
            logger.warning("Worker %s is presumed dead, and is removed", heartbeat.worker_id)
            session.delete(heartbeat)
