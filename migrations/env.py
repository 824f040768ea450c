"""Runs the migrations on the caller's connection or, under `alembic`, on the configured one."""

from alembic import context
from sqlalchemy import Connection

from app.settings import Settings
from app.storage.database import Database
from app.tables import is_ours, metadata


def run(connection: Connection) -> None:
    context.configure(
        connection, target_metadata=metadata, include_name=is_ours, render_as_batch=True
    )
    with context.begin_transaction():
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with Database(Settings().database_url).write() as session:
        run(session.connection())
