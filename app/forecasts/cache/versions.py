"""The one question that every forecast asks the database: which model, and which revision?

Another process may have changed either a moment ago, so the answer cannot be kept. Asked
through a thread and a session it would cost ten times the forecast, so it is asked from the event
loop, on a connection of its own. On any failure here, the caller falls back to a session.
"""

import sqlite3
import sys
import threading
from contextlib import suppress
from typing import Any, Protocol

from app.models.fitted import Current
from app.storage.database import Database

_JOBS = "jobs j JOIN datasets d ON d.id = j.dataset_id"
_MODEL_AND_REVISION = "j.id || ' ' || d.revision || ' '"
_BY_ID = f"SELECT {_MODEL_AND_REVISION} FROM {_JOBS} WHERE j.id = {{id}}"
_BY_ALIAS = f"""
    SELECT {_MODEL_AND_REVISION} || coalesce((
        SELECT max(f.id) FROM jobs f
        WHERE f.workspace = j.workspace AND f.alias = j.alias AND f.id > j.id
            AND f.status = 'failed'
    ), '')
    FROM {_JOBS}
    WHERE j.workspace = {{workspace}} AND j.alias = {{alias}} AND j.status = 'succeeded'
    ORDER BY j.id DESC LIMIT 1
"""
# A key is a model's id, or a workspace and an alias with a colon between them.
_SQLITE_BY_ID = _BY_ID.format(id="?")
_SQLITE_BY_ALIAS = _BY_ALIAS.format(workspace="?", alias="?")
_POSTGRES = f"""
    SELECT key, CASE WHEN strpos(key, ':') = 0 THEN ({_BY_ID.format(id="key")}) ELSE (
        {_BY_ALIAS.format(workspace="split_part(key, ':', 1)", alias="split_part(key, ':', 2)")}
    ) END FROM unnest($1) AS key
"""


def version_of(current: Current) -> str:
    """All that a forecast depends on beside its request, as the queries above spell it."""
    return f"{current.fitted.id} {current.data.revision} {current.failed_refit}"


class _Lookup(Protocol):
    is_open: bool

    async def look_up(self, key: str) -> str | None: ...

    def close(self) -> None: ...


class Versions:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._lookup: _Lookup | None = None
        self._connecting = threading.Lock()

    async def of_id(self, model_id: str) -> str | None:
        """None if the model is gone, or if there is no quick answer."""
        return await self._lookup.look_up(model_id) if self._lookup else None

    async def of_alias(self, workspace: str, alias: str) -> str | None:
        return await self._lookup.look_up(f"{workspace}:{alias}") if self._lookup else None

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

        return BatchedLookup(connection, _POSTGRES)


class _SqliteLookup:
    is_open = True

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        # The event loop must not wait for SQLite's lock, which readers seldom need.
        connection.execute("PRAGMA busy_timeout = 0")

    async def look_up(self, key: str) -> str | None:
        query = _SQLITE_BY_ALIAS if ":" in key else _SQLITE_BY_ID
        with suppress(sqlite3.Error):
            for (version,) in self._connection.execute(query, key.split(":")).fetchall():
                return str(version)
        return None

    def close(self) -> None:
        self._connection.close()
