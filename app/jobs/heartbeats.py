"""Workers' signs of life. DBOS does not notice a dead worker, so the living look for them."""

from datetime import timedelta

from dbos import DBOS
from sqlalchemy import delete, func, select

from app.jobs.queue import QUEUE
from app.jobs.tables import Heartbeat
from app.storage.base import UtcDateTime
from app.storage.database import Database


def beat(database: Database, worker_id: str, timeout: float) -> None:
    """Marks this worker alive, and strikes off those that were silent for `timeout` seconds."""
    with database.write() as session:
        clock = session.scalars(select(func.now(type_=UtcDateTime))).one()
        silent = Heartbeat.seen_at < clock - timedelta(seconds=timeout)
        session.execute(delete(Heartbeat).where(silent, Heartbeat.worker_id != worker_id))
        session.merge(Heartbeat(worker_id=worker_id, seen_at=clock))


def sign_off(database: Database, worker_id: str) -> None:
    with database.write() as session:
        session.execute(delete(Heartbeat).where(Heartbeat.worker_id == worker_id))


def recover_orphans(database: Database) -> None:
    """Puts back on the queue whatever is held by a worker without a heartbeat."""
    # In this order, because a worker beats before it takes anything.
    held = DBOS.list_workflows(
        status="PENDING", queue_name=QUEUE, load_input=False, load_output=False
    )
    with database.read() as session:
        alive = set(session.scalars(select(Heartbeat.worker_id)))
    holders = {workflow.executor_id for workflow in held if workflow.executor_id}
    if dead := holders - alive:
        DBOS.recover_workflows(sorted(dead))
        DBOS.wake_queue(QUEUE)
