"""The disk under a SQLite file: noticing that it is full, and giving space back to it.

Deleting is a write, and needs room in the log before it frees any. So a reserve is kept as a file
beside the database, and given up when the disk has no other room for a deletion.
"""

import logging
import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

from sqlalchemy import exc

_MIB = 2**20
_LEAST_FREE_BYTES = _MIB
_SMALL_WRITE_BYTES = 2**16
_LEAST_RESERVE_BYTES = 4 * _MIB
# A deletion rewrites up to one page for each chunk of a series, which is a sixteenth of its size.
_RESERVE_SHARE = 1 / 12
_MOST_MOVED_BYTES = 32 * _MIB
_INCREMENTAL = 2

logger = logging.getLogger(__name__)


class DiskSpace:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._reserve = Path(f"{path}-reserve")

    def check(self, connection: sqlite3.Connection) -> None:
        """Raises unless the disk can hold the reserve and all that is still only in the log.

        Call it with the write lock held. A log that cannot be copied into the database can never
        be emptied, and deleting would not help.
        """
        size = database_bytes(connection)
        lacking = max(0, _reserve_bytes(size) - _file_bytes(self._reserve))
        unwritten = max(0, size - _file_bytes(self._path))
        if self._free() < lacking + unwritten + _LEAST_FREE_BYTES:
            raise _full()
        if lacking:
            try:
                with self._reserve.open("ab") as reserve:
                    for _ in range(lacking // _MIB):
                        reserve.write(os.urandom(_MIB))  # Zeros could be compressed away.
            except OSError:
                raise _full() from None

    def check_growth(self, connection: sqlite3.Connection, before: int) -> None:
        """Small writes, such as heartbeats and failures, go on for as long as they fit."""
        if database_bytes(connection) > before + _SMALL_WRITE_BYTES:
            self.check(connection)

    def release_reserve_if_needed(self) -> None:
        if self._free() < _file_bytes(self._reserve):
            self._reserve.unlink(missing_ok=True)

    def reclaim(self, connection: sqlite3.Connection) -> None:
        """Shrinks the file by its unused pages, in steps between which others can write."""
        page = _pragma(connection, "page_size")
        # What is left over is reused, or reclaimed after the next deletion.
        with suppress(sqlite3.OperationalError):
            while _pragma(connection, "auto_vacuum") == _INCREMENTAL and (
                _pragma(connection, "freelist_count") * page > _SMALL_WRITE_BYTES
            ):
                self.release_reserve_if_needed()
                pages = max(1, min(_MOST_MOVED_BYTES, self._free() // 4) // page)
                connection.executescript(f"PRAGMA incremental_vacuum({pages})")
                empty_log(connection)
        size = _reserve_bytes(database_bytes(connection))
        with suppress(OSError):
            if _file_bytes(self._reserve) > size:
                os.truncate(self._reserve, size)

    def _free(self) -> int:
        try:
            return shutil.disk_usage(self._path.parent).free
        except OSError:
            return 0


def allow_shrinking(connection: sqlite3.Connection) -> None:
    """Rewrites a file that cannot shrink, once, as one that can."""
    if _pragma(connection, "auto_vacuum") != _INCREMENTAL:
        try:
            connection.executescript(f"PRAGMA auto_vacuum = {_INCREMENTAL}; VACUUM")
        except sqlite3.OperationalError as error:
            logger.warning(
                "Deleted data will not return its space, because the database could not be "
                "rewritten (%s). The next start tries again; it needs room for two copies.",
                error,
            )
        empty_log(connection)


def empty_log(connection: sqlite3.Connection) -> None:
    """Gives back the space of the log, which even a failed write keeps."""
    with suppress(sqlite3.OperationalError):
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()


def database_bytes(connection: sqlite3.Connection) -> int:
    return _pragma(connection, "page_count") * _pragma(connection, "page_size")


def is_full(error: Exception) -> bool:
    return getattr(getattr(error, "orig", None), "sqlite_errorname", "") == "SQLITE_FULL"


def _full() -> exc.OperationalError:
    error = sqlite3.OperationalError("database or disk is full")
    error.sqlite_errorname = "SQLITE_FULL"
    return exc.OperationalError(None, None, error)


def _reserve_bytes(database: int) -> int:
    return _LEAST_RESERVE_BYTES + int(database * _RESERVE_SHARE) // _MIB * _MIB


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])


def _file_bytes(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
