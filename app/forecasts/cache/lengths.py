"""The one question that every forecast asks the database: how long is the model's dataset now?

Another process may have appended or deleted a moment ago, so the answer cannot be kept. Asked
through a thread and a session it would cost ten times the forecast, so it is asked from the event
loop, on a connection of its own. On any failure here, the caller falls back to a session.
"""

import sqlite3
import sys
import threading
from contextlib import suppress
from typing import Any, Protocol

from app.storage.database import Database

_QUERY = "SELECT j.id, d.steps FROM jobs j JOIN datasets d ON d.id = j.dataset_id WHERE j.id"


class _Lookup(Protocol):
    is_open: bool

    async def look_up(self, key: str) -> int | None: ...

    def close(self) -> None: ...


class DatasetLengths:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._lookup: _Lookup | None = None
        self._connecting = threading.Lock()

    async def of(self, model_id: str) -> int | None:
        """None if the model is gone, or if there is no quick answer."""
        return await self._lookup.look_up(model_id) if self._lookup else None

    def connect(self) -> None:
        """Opens the connection, unless it is open or another thread is opening it. It blocks."""
        # The event loop of Windows cannot watch a socket that it does not own.
        usable = self._database.is_sqlite or sys.platform != "win32"
        if usable and self._connecting.acquire(blocking=False):
            try:
                if not (self._lookup and self._lookup.is_open):
                    self._lookup = self._open()
            finally:
                self._connecting.release()

    def close(self) -> None:
        if self._lookup:
            self._lookup.close()

    def _open(self) -> _Lookup:
        pooled = self._database.engine.raw_connection()
        connection: Any = pooled.driver_connection
        pooled.detach()
        if self._database.is_sqlite:
            return _SqliteLookup(connection)
        # Imported late, because psycopg takes a while to load.
        from app.forecasts.cache.batched_lookup import BatchedLookup

        return BatchedLookup(connection, _QUERY)


class _SqliteLookup:
    is_open = True

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        # The event loop must not wait for SQLite's lock, which readers seldom need.
        connection.execute("PRAGMA busy_timeout = 0")

    async def look_up(self, key: str) -> int | None:
        with suppress(sqlite3.Error):
            for _, number in self._connection.execute(f"{_QUERY} = ?", (key,)).fetchall():
                return int(number)
        return None

    def close(self) -> None:
        self._connection.close()
