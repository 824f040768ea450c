"""Brings a database up to date. Processes that start together take turns."""

import logging
import time
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import Connection, func, inspect, select, text
from sqlalchemy.exc import OperationalError

from app.jobs.queue import migrate_queue
from app.storage.database import Database
from app.storage.sqlite import is_locked

if TYPE_CHECKING:
    from alembic.config import Config

_LOCK = int.from_bytes(b"kroncast")
_LOCKED_SECONDS = 60

logger = logging.getLogger(__name__)


class UnknownSchema(Exception):
    """The database is not one that this release can use."""


def migrate(database: Database) -> None:
    # SQLite may be locked by another process that is migrating it.
    deadline = time.monotonic() + _LOCKED_SECONDS
    while True:
        try:
            with database.file.using_reserve() if database.file else nullcontext():
                return _migrate(database)
        except OperationalError as error:
            if not is_locked(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.1)


def revisions() -> list[str]:
    """Oldest first. The scripts' names give them, which spares most starts importing Alembic."""
    return sorted(script.name[:4] for script in _scripts().glob("versions/[0-9]*.py"))


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    return config


def _scripts() -> Path:
    package = Path(__file__).parent
    # A wheel carries the scripts inside the package; a checkout has them beside it.
    packaged = package / "_migrations"
    return packaged if packaged.is_dir() else package.parent / "migrations"


def _migrate(database: Database) -> None:
    with database.engine.connect() as connection:
        behind = _is_behind(connection)
    if database.file:
        database.file.prepare()
    if behind:
        _upgrade(database)
    migrate_queue(database)


def _is_behind(connection: Connection) -> bool:
    if not inspect(connection).has_table("alembic_version"):
        return True
    found: str | None = connection.scalar(text("SELECT version_num FROM alembic_version"))
    known = revisions()
    if found is not None and found not in known:
        raise UnknownSchema(
            f"it was written by a newer release of Kroncast, or by another application: its schema "
            f"is {found!r} and this release knows up to {known[-1]!r}. Upgrade Kroncast, or "
            "restore the backup from before the upgrade."
        )
    return found != known[-1]


def _upgrade(database: Database) -> None:
    from alembic import command

    if database.is_sqlite:
        # SQLite alters a table by copying it, and dropping the original would cascade. The pool
        # holds one connection so far, so the write below gets this same one.
        with database.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
    try:
        with database.write() as session:
            if not database.is_sqlite:
                session.execute(select(func.pg_advisory_xact_lock(_LOCK)))
            if _is_behind(session.connection()):
                logger.info("Migrating the database to schema %s", revisions()[-1])
                command.upgrade(alembic_config(session.connection()), "head")
    finally:
        database.engine.dispose()
