"""The receiving side of the DBOS queue."""

import threading
import time
from collections.abc import Callable
from datetime import datetime

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from app.jobs.liveness import registered_workers
from app.jobs.queue import APPLICATION, QUEUE, VERSION, WORKFLOW
from app.storage.database import Database

_WAKE_PAUSES = (0.003, 0.005, 0.01, 0.02, 0.05, 0.1)
_ENDED = ["SUCCESS", "ERROR", "CANCELLED"]

_busy = threading.Event()  # One to a process, as DBOS is.


def consume(database: Database, worker_id: str, run: Callable[[str, int], None]) -> None:
    """From now until the process ends, has DBOS call `run` with one turn at a time."""
    config: DBOSConfig = {
        "name": APPLICATION,
        "application_version": VERSION,
        "executor_id": worker_id,
        "system_database_url": database.url,
        "serializer": DBOSPortableJSONSerializer(),
        "run_migrations": False,
        "log_level": "WARNING",
    }
    if not database.is_sqlite:
        from app.storage.postgres import retrying_engine

        config["system_database_engine"] = retrying_engine(database.url)
    DBOS(config=config)

    # Only a step may add turns in a transaction of its own, as dividing a job does.
    @DBOS.step()
    def work(workspace: str, round_number: int) -> None:
        _busy.set()
        run(workspace, round_number)
        _busy.clear()

    # The job's row counts the attempts, whether the child died or the whole worker.
    @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
    def take_turn(workspace: str, round_number: int) -> None:
        work(workspace, round_number)
        threading.Thread(target=_poll_for_next_job, daemon=True).start()

    DBOS.launch()


def wake() -> None:
    """Has this worker look for a job now, unless it has one."""
    if not _busy.is_set():
        DBOS.wake_queue(QUEUE)


def recover_deliveries(database: Database) -> None:
    """Requeues, at its old position, whatever a worker without a heartbeat had taken."""
    # In this order, because a worker beats before it takes anything.
    held = DBOS.list_workflows(
        status="PENDING", queue_name=QUEUE, load_input=False, load_output=False
    )
    if holders := {workflow.executor_id for workflow in held if workflow.executor_id}:
        with database.read() as session:
            dead = holders - registered_workers(session)
        if dead:
            DBOS.recover_workflows(sorted(dead))
            wake()


def purge_deliveries(before: datetime, most: int) -> int:
    """Deletes up to `most` of the deliveries that ended `before`, and returns how many."""
    old = DBOS.list_workflows(
        status=_ENDED,
        completed_before=before.isoformat(),
        limit=most,
        load_input=False,
        load_output=False,
    )
    if old:
        DBOS.delete_workflows([workflow.workflow_id for workflow in old])
    return len(old)


def _poll_for_next_job() -> None:
    """DBOS frees the worker's slot shortly after a job ends, and does not say when."""
    for pause in _WAKE_PAUSES:
        time.sleep(pause)
        wake()
