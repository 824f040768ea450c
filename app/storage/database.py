"""Connections to SQLite or PostgreSQL, behind one pair of methods.

However a database is unavailable (stopped, hung, locked, full or removed), a call on it raises one
of `UNAVAILABLE` within seconds, and works again once the database is back.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import orjson
from sqlalchemy import Engine, create_engine, exc, text
from sqlalchemy.orm import Session

from app.storage.sqlite import SqliteFile

UNAVAILABLE = (exc.OperationalError, exc.TimeoutError)


class Database:
    """A pool of connections. It connects when first used."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.is_sqlite = url.startswith("sqlite")
        self.file: SqliteFile | None = None
        if self.is_sqlite:
            # SQLite's driver opens no transaction for a query anyway.
            self.engine = self._reader = _engine(url, max_overflow=-1)
            self.file = SqliteFile(self.engine)
        else:
            from app.storage import postgres  # Its driver takes a while to import.

            self.engine = _engine(url, **postgres.POOL)
            postgres.fail_fast(self.engine)
            self._reader = self.engine.execution_options(isolation_level="AUTOCOMMIT")

    def read(self) -> Session:
        """A session for queries, each of which sees what is committed when it starts."""
        return Session(self._reader)

    @contextmanager
    def write(self, *, deleting: bool = False) -> Iterator[Session]:
        """One transaction, committed unless the block raises.

        One that is `deleting` works on a full SQLite disk too, and returns the space that it frees.
        """
        if self.file:
            with self.file.write(deleting=deleting) as session:
                yield session
        else:
            with Session(self.engine, expire_on_commit=False) as session, session.begin():
                yield session

    def check(self) -> None:
        """Raises unless it can be written."""
        with self.write() as session:
            # A standby would refuse this, as it refuses every write.
            session.execute(text("DELETE FROM alembic_version WHERE 1 = 0"))
        if self.file:
            self.file.check()

    def close(self) -> None:
        self.engine.dispose()


def reason(error: Exception) -> str:
    """What the driver said, on one line and without the statement."""
    return " ".join(str(getattr(error, "orig", error)).split())


def _engine(url: str, **options: Any) -> Engine:
    return create_engine(
        url,
        json_serializer=_to_json,
        json_deserializer=orjson.loads,
        hide_parameters=True,
        **options,
    )


def _to_json(value: Any) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
