"""Writing to a SQLite file, which is down if its write lock is stuck, or it is full or gone."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Engine, event, exc
from sqlalchemy.orm import Session

from app.storage import space

_TRY_SECONDS = 1.0
_STUCK_SECONDS = 4.0
_LONGEST_WAIT_SECONDS = 60.0
_PRAGMAS = (
    "foreign_keys = ON",
    # Otherwise the log keeps the size of the largest upload.
    f"journal_size_limit = {2**23}",
    # Some builds overwrite all that is deleted, which takes as much room again in the log.
    "secure_delete = FAST",
)


class SqliteFile:
    """Watches over the file behind an engine."""

    def __init__(self, engine: Engine) -> None:
        self._path = Path(engine.url.database or "").resolve()
        self._engine = engine
        self._space = space.DiskSpace(self._path)
        self._inode: int | None = None
        self._last_write: tuple[int, float] | None = None
        event.listen(engine, "do_connect", self._connect)

    @contextmanager
    def write(self, *, deleting: bool = False) -> Iterator[Session]:
        """SQLite has no row locks: taking its one lock first stands in for FOR UPDATE."""
        try:
            with Session(self._engine, expire_on_commit=False) as session, session.begin():
                self._lock(session.connection())
                driver = _driver(session.connection())
                size = space.database_bytes(driver)
                if deleting:
                    self._space.release_reserve_if_needed()
                yield session
                session.flush()
                self._space.check_growth(driver, size)
        except exc.OperationalError as error:
            if space.is_full(error):
                with self._engine.connect() as connection:
                    space.empty_log(_driver(connection))
            raise
        if deleting:
            with self._engine.connect() as connection:
                self._space.reclaim(_driver(connection))
            self._restore_reserve()

    def check(self) -> None:
        """Raises unless a write could begin, and the disk has room."""
        with self.write() as session:
            self._space.check(_driver(session.connection()))

    def prepare(self) -> None:
        """Sets the modes that the file itself remembers."""
        with self._engine.connect() as connection:
            space.allow_shrinking(_driver(connection))
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")  # Reads go on during a write.

    @contextmanager
    def using_reserve(self) -> Iterator[None]:
        """For work that must go on even if the disk is full."""
        self._space.release_reserve_if_needed()
        yield
        self._restore_reserve()

    def _restore_reserve(self) -> None:
        with suppress(exc.OperationalError):
            self.check()

    def _lock(self, connection: Connection) -> None:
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
        for pragma in _PRAGMAS:
            connection.execute(f"PRAGMA {pragma}")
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


def _driver(connection: Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _stat(path: Path, field: str) -> int:
    try:
        return int(getattr(path.stat(), field))
    except OSError:
        return 0
