"""A look straight into a service's database."""

from contextlib import closing

from sqlalchemy import func, select

from app.settings import Settings
from app.storage.database import Database
from app.tables import metadata


def connect(url):
    """A `Database`, for a `with` block."""
    return closing(Database(Settings(database_url=url).database_url))


def row_counts(url):
    """How many rows each table of users' data has."""
    tables = [table for table in metadata.sorted_tables if table.name != "heartbeats"]
    with connect(url) as database, database.read() as session:
        return {t.name: session.scalar(select(func.count()).select_from(t)) for t in tables}
