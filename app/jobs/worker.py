"""A worker: takes jobs off the queue, one at a time, until it is told to stop."""

import logging
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from dbos import DBOS, DBOSPortableJSONSerializer
from dbos import error as dbos_error
from sqlalchemy.exc import OperationalError

from app.backtests.task import run_backtest
from app.jobs import heartbeats
from app.jobs.ledger import Ledger
from app.jobs.processes import when_orphaned
from app.jobs.queue import APPLICATION, QUEUE, VERSION, WORKFLOW
from app.jobs.runner import Runner
from app.logs import configure_logging
from app.models.task import fit_model
from app.settings import Settings
from app.storage.changes import listening
from app.storage.database import Database
from app.tables import Backtest, Model

TASKS = {Model.noun: fit_model, Backtest.noun: run_backtest}

_BEATS_PER_TIMEOUT = 6
_WAKE_PAUSES = (0.003, 0.005, 0.01, 0.02, 0.05, 0.1)

logger = logging.getLogger(__name__)


def work(settings: Settings) -> None:
    """The main function of a worker process. SIGTERM and Ctrl-C hand its job back."""
    configure_logging(settings)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    when_orphaned(stopping.set)
    worker_id, timeout = uuid.uuid4().hex, settings.worker_timeout_seconds

    with ExitStack() as stack:
        database = stack.enter_context(closing(Database(settings.database_url)))
        heartbeats.beat(database, worker_id, timeout)
        stack.callback(_sign_off, database, worker_id)
        runner = stack.enter_context(closing(Runner(settings, TASKS, stopping)))
        stack.enter_context(
            _consuming(settings, worker_id, lambda id: runner.run(Ledger(database, worker_id, id)))
        )
        stack.enter_context(listening(database, lambda: DBOS.wake_queue(QUEUE)))
        stack.callback(stopping.set)
        logger.info("Worker %s is ready", worker_id)
        while not stopping.is_set():
            try:
                heartbeats.beat(database, worker_id, timeout)
                heartbeats.recover_orphans(database)
            except OperationalError as error:
                logger.warning("Waiting for the database: %s", error.orig)
            stopping.wait(timeout / _BEATS_PER_TIMEOUT)


@contextmanager
def _consuming(settings: Settings, worker_id: str, run: Callable[[str], None]) -> Iterator[None]:
    """Has DBOS call `run` with the id of each job that this worker takes."""
    DBOS(
        config={
            "name": APPLICATION,
            "application_version": VERSION,
            "executor_id": worker_id,
            "system_database_url": settings.database_url,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "log_level": "WARNING",
        }
    )

    # The job's row counts the attempts, whether the child died or the whole worker.
    @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
    def run_job(job_id: str) -> None:
        run(job_id)
        threading.Thread(target=_ask_for_more, daemon=True).start()

    try:
        DBOS.launch()
        yield
    finally:
        DBOS.destroy()


def _ask_for_more() -> None:
    """DBOS frees the worker's slot shortly after a job ends, and does not say when."""
    for pause in _WAKE_PAUSES:
        time.sleep(pause)
        try:
            DBOS.wake_queue(QUEUE)
        except dbos_error.DBOSException:
            return  # The worker has stopped.


def _sign_off(database: Database, worker_id: str) -> None:
    # Failing that, the others take over once the heartbeat is stale.
    with suppress(OperationalError):
        heartbeats.sign_off(database, worker_id)
