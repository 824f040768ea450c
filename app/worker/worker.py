"""A worker: takes jobs off the queue, one at a time, until it is told to stop."""

import gc
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from functools import partial
from queue import Empty, SimpleQueue
from typing import NoReturn

from app import tables  # noqa: F401  # A job's row is loaded as the class of its kind.
from app.datasets.revisions import purge_revisions
from app.jobs.queue import Queue
from app.jobs.tables import NEEDS_REVISION
from app.settings import Settings
from app.storage.base import now
from app.storage.changes import listening
from app.storage.database import UNAVAILABLE, Database, reason
from app.storage.idempotency import purge_keys
from app.worker import consumer
from app.worker.child import CannotStart, Child
from app.worker.claims import Claims
from app.worker.cores import find_cores
from app.worker.heartbeats import HeartbeatMonitor
from app.worker.processes import on_stop_signal, when_orphaned
from app.worker.recovery import LostTurns
from app.worker.runner import Runner, Stopping

_SIGNAL_SECONDS = 0.5
_PURGE_SECONDS = 600.0
_PURGE_BATCH = 500

logger = logging.getLogger(__name__)


class Worker:
    """The main thread only waits for the end, so that no database can keep it from stopping."""

    def __init__(self, settings: Settings, worker_id: str, child: Child) -> None:
        self._settings = settings
        self._id = worker_id
        self._database = Database(settings.database_url)
        timeout = settings.worker_timeout_seconds
        self._heartbeats = HeartbeatMonitor(self._database, worker_id, find_cores(), timeout)
        self._queue = Queue(self._database)
        self._claims = Claims(self._database, self._queue, worker_id)
        self._runner = Runner(settings, child, self._claims, self._heartbeats.threads)
        self._exit_codes = SimpleQueue[int]()  # Unlike an Event, safe in a signal handler.
        self._purge_at = 0.0

    def run(self, predecessor: str | None) -> NoReturn:
        """Works until SIGTERM, Ctrl-C or its parent's end, then requeues its job and exits."""
        gc.freeze()
        on_stop_signal(lambda *_: self._exit_codes.put(0))
        when_orphaned(lambda: self._exit_codes.put(0))
        loop = partial(self._heartbeat_loop, predecessor)
        threading.Thread(target=self._or_exit, args=(loop,), name="heartbeat", daemon=True).start()
        code = self._await_exit_code()
        try:
            self._runner.stop()
            # Failing that, the others take over once the heartbeat is stale.
            with suppress(*UNAVAILABLE):
                self._heartbeats.deregister()
            logger.info("Worker %s has stopped", self._id)
        finally:
            # An ordinary exit would wait for DBOS's threads, and they for the database.
            os._exit(code)

    def _await_exit_code(self) -> int:
        # A signal that the system hands to another thread is handled only once this one wakes.
        while True:
            with suppress(Empty):
                return self._exit_codes.get(timeout=_SIGNAL_SECONDS)

    def _heartbeat_loop(self, predecessor: str | None) -> None:
        if predecessor:
            self._runner.retry(partial(self._heartbeats.remove_dead_worker, predecessor))
        self._runner.await_child()
        beat = partial(self._heartbeats.beat, self._claims.holds)
        self._runner.retry(beat)
        consumer.consume(self._database, self._id, self._take_turn)
        logger.info("Worker %s is ready", self._id)
        lost_turns = LostTurns(self._database, self._queue)
        outage = False
        with listening(self._database, consumer.wake):
            while True:
                try:
                    beat()
                    consumer.recover_deliveries(self._database)
                    lost_turns.replace()
                    self._purge_expired()
                except UNAVAILABLE as error:
                    if not outage:
                        logger.warning("Waiting for the database: %s", reason(error))
                    outage = True
                else:
                    if outage:
                        logger.info("The database is back")
                    outage = False
                time.sleep(self._heartbeats.interval)

    def _take_turn(self, workspace: str, round_number: int) -> None:
        self._or_exit(partial(self._runner.run, workspace, round_number))

    def _or_exit(self, action: Callable[[], None]) -> None:
        """Returns only if `action` does: DBOS would take an error for the end of a delivery."""
        try:
            with suppress(Stopping):
                action()
                return
        except CannotStart as error:
            logger.error("%s", error)
            self._exit_codes.put(1)
        except Exception:
            logger.exception("Worker %s has failed and will exit", self._id)
            self._exit_codes.put(1)
        threading.Event().wait()

    def _purge_expired(self) -> None:
        """Deletes old deliveries, idempotency keys and revisions, a batch between two beats."""
        if time.monotonic() < self._purge_at:
            return
        retention = self._settings.retention_seconds
        before = now() - timedelta(seconds=retention)
        with self._database.write() as session:
            keys = purge_keys(session, before, _PURGE_BATCH)
        with self._database.write() as session:
            revisions = purge_revisions(session, before, _PURGE_BATCH, NEEDS_REVISION)
        if max(keys, revisions, consumer.purge_deliveries(before, _PURGE_BATCH)) < _PURGE_BATCH:
            self._purge_at = time.monotonic() + min(retention, _PURGE_SECONDS)
