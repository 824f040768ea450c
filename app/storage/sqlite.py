"""What it means for a SQLite file to be down: its write lock is stuck, or it is gone."""

import sqlite3
import time
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event, exc

_TRY_SECONDS = 1.0
_STUCK_SECONDS = 4.0
_LONGEST_WAIT_SECONDS = 60.0


class SqliteFile:
    """Watches over the file behind an engine."""

    def __init__(self, engine: Engine) -> None:
        self._path = Path(engine.url.database or "").resolve()
        self._inode: int | None = None
        self._last_write: tuple[int, float] | None = None
        event.listen(engine, "do_connect", self._connect)

    def lock(self, connection: Connection) -> None:
        """Begins a write. It waits behind a writer that is writing, but not one that is stuck."""
        if not self._is_in_place():
            raise exc.OperationalError(None, None, self._gone())
        deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
        while True:
            try:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            except exc.OperationalError as error:
                if not is_locked(error) or self._is_stuck() or time.monotonic() > deadline:
                    raise
            else:
                self._last_write = None
                return

    def _connect(self, _dialect: Any, _record: Any, arguments: Any, options: Any) -> Any:
        # Connecting would create an empty database in place of one that has been removed.
        if not self._is_in_place():
            raise self._gone()
        connection = sqlite3.connect(*arguments, **options | {"timeout": _TRY_SECONDS})
        connection.execute("PRAGMA foreign_keys = ON")
        self._inode = self._inode or _stat(self._path, "st_ino")
        return connection

    def _is_in_place(self) -> bool:
        """SQLite itself would go on writing to a deleted file."""
        return self._inode is None or self._inode == _stat(self._path, "st_ino")

    def _gone(self) -> sqlite3.OperationalError:
        return sqlite3.OperationalError(f"{self._path} has been removed or replaced")

    def _is_stuck(self) -> bool:
        """Whether the log has stood still for long, as far as any waiting thread has seen."""
        written = _stat(Path(f"{self._path}-wal"), "st_mtime_ns")
        seen = self._last_write
        if seen is None or seen[0] != written:
            seen = self._last_write = (written, time.monotonic())
        return time.monotonic() - seen[1] >= _STUCK_SECONDS


def is_locked(error: exc.OperationalError) -> bool:
    return getattr(error.orig, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def _stat(path: Path, field: str) -> int:
    try:
        return int(getattr(path.stat(), field))
    except OSError:
        return 0
