"""Tells every process on a database, within milliseconds, that jobs may have changed.

A notification carries nothing and may be spurious, so listeners look for themselves. One also
comes every second, which makes a lost notification a delay and never a fault.
"""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from sqlalchemy import text
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.orm import Session

from app.storage.base import is_sqlite
from app.storage.database import Database

_CHANNEL = "kroncast_jobs"
_QUIET_SECONDS = 1.0
_POLL_SECONDS = 0.03

logger = logging.getLogger(__name__)


def announce(session: Session) -> None:
    """Notifies listeners when the session commits. On SQLite every commit does."""
    if not is_sqlite(session):
        session.execute(text(f"NOTIFY {_CHANNEL}"))


@contextmanager
def listening(database: Database, on_change: Callable[[], None]) -> Iterator[None]:
    """Calls `on_change` from a thread for as long as the block lasts."""
    stop = threading.Event()
    watch = _watch_sqlite if database.is_sqlite else _watch_postgres

    def listen() -> None:
        while not stop.is_set():
            try:
                with database.engine.connect() as connection:
                    try:
                        for _ in watch(connection.connection.driver_connection, stop):
                            on_change()
                    finally:
                        connection.invalidate()  # It is no longer fit for the pool.
            except (SQLAlchemyError, database.engine.dialect.loaded_dbapi.Error) as error:
                logger.debug("Cannot listen to the database: %s", error)
                stop.wait(_QUIET_SECONDS)

    thread = threading.Thread(target=listen, name="changes", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _watch_postgres(connection: Any, stop: threading.Event) -> Iterator[None]:
    connection.autocommit = True
    connection.execute(f"LISTEN {_CHANNEL}")
    while not stop.is_set():
        yield
        list(connection.notifies(timeout=_QUIET_SECONDS, stop_after=1))


def _watch_sqlite(connection: Any, stop: threading.Event) -> Iterator[None]:
    # SQLite cannot push, but this counter of commits is read from shared memory in microseconds.
    seen, due = None, 0.0
    while not stop.is_set():
        time.sleep(_POLL_SECONDS)
        (version,) = connection.execute("PRAGMA data_version").fetchone()
        if version != seen or time.monotonic() > due:
            seen, due = version, time.monotonic() + _QUIET_SECONDS
            yield
