"""Brings a database up to date. Processes that start together take turns."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import OperationalError

from app.jobs.queue import migrate_queue
from app.storage.database import Database

_LOCK = int.from_bytes(b"kroncast")
_WAL_TRIES = 100


def migrate(database: Database) -> None:
    if database.is_sqlite:
        _use_write_ahead_log(database)
    with database.write() as session:
        if not database.is_sqlite:
            session.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        command.upgrade(alembic_config(session.connection()), "head")
    migrate_queue(database)


def alembic_config(connection: Connection) -> Config:
    package = Path(__file__).parents[1]
    # A wheel carries the scripts inside the package; a checkout has them beside it.
    packaged = package / "_migrations"
    scripts = packaged if packaged.is_dir() else package.parent / "migrations"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(scripts).replace("%", "%%"))
    return config


def _use_write_ahead_log(database: Database) -> None:
    """Lets readers go on during a write. SQLite does not wait for the lock that this needs."""
    for tries_left in reversed(range(_WAL_TRIES)):
        try:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except OperationalError as error:
            if not tries_left or "locked" not in str(error.orig):
                raise
            time.sleep(0.1)
