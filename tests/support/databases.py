"""A look straight into a service's database."""

from contextlib import closing

from sqlalchemy import func, select, text

from app.settings import Settings
from app.storage.database import Database
from app.tables import metadata

_BOOKKEEPING = ("heartbeats", "job_durations", "queue_rounds")


def connect(url):
    """A `Database`, for a `with` block."""
    return closing(Database(Settings(database_url=url).database_url))


def row_counts(url):
    """How many rows each table of users' data has."""
    tables = [table for table in metadata.sorted_tables if table.name not in _BOOKKEEPING]
    with connect(url) as database, database.read() as session:
        return {t.name: session.scalar(select(func.count()).select_from(t)) for t in tables}


def query(url, sql, **parameters):
    """The rows of a query, as tuples."""
    with connect(url) as database, database.read() as session:
        return [tuple(row) for row in session.execute(text(sql), parameters)]


def attempts(url, job):
    """How many runs count against a job."""
    return query(url, "SELECT attempts FROM jobs WHERE id = :id", id=job["id"])[0][0]
