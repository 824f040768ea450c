"""While the database is away, requests get a 503; afterwards everything carries on by itself."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import text
from sqlalchemy.exc import OperationalError

from tests.app.worker.conftest import needs_fork
from tests.needs import need
from tests.support import postgres
from tests.support.api import npy, ok, refusal, series
from tests.support.databases import attempts, connect
from tests.support.processes import Service, frozen
from tests.support.waiting import until

pytestmark = pytest.mark.slow

# Far above the seconds that a refusal takes, and far below for ever.
PATIENCE = 30
PASSWORD = "pa%2Fss-Word-7"


def lives_through(service, outage):
    """A job is computed during the outage, and another waits behind it."""
    api = service.api
    dataset = api.upload(series())
    with frozen(service.children()):
        running, waiting = (api.submit(dataset, method="als") for _ in range(2))
        until(lambda: service.entries(job_id=running["id"], attempt=1), what="the job to start")
        outage.__enter__()
    try:
        with ThreadPoolExecutor(8) as threads:
            upload = {"content": npy(series()), "timeout": PATIENCE}
            for reply in threads.map(lambda _: api.post("/v1/datasets", **upload), range(16)):
                assert "database is unavailable" in refusal(reply, 503)
                assert reply.headers["Retry-After"].isdigit()
        refusal(api.get("/readyz", timeout=PATIENCE), 503)
        ok(api.get("/healthz"))
        metrics = api.get("/metrics", timeout=PATIENCE).text
        assert 'route="/v1/datasets",status="503"' in metrics
    finally:
        outage.__exit__(None, None, None)
    until(lambda: api.get("/readyz").is_success, what="readiness")
    for job in (running, waiting, api.submit(dataset, method="als")):
        assert (api.ended(job)["status"], attempts(service.database_url, job)) == ("succeeded", 1)
    return metrics


@needs_fork
def test_postgresql_that_stops_or_hangs():
    @contextmanager
    def stopped():
        cluster.stop()
        yield
        cluster.start()

    need(postgres.absence())
    with closing(postgres.Cluster()) as cluster:
        url = cluster.new_database().replace("@", f":{PASSWORD}@")
        with Service(url, worker_timeout_seconds=2, log_level="debug") as service:
            for outage in (stopped(), cluster.frozen()):
                assert "kroncast_database_up 0.0" in lives_through(service, outage)
            assert service.entries(message="The database is back")
            assert "Word-7" not in service.output
            with cluster.frozen():
                assert service.stop() == 0


@needs_fork
def test_sqlite_that_is_locked_or_moved_away(new_database):
    url = new_database()
    file = Path(url.removeprefix("sqlite:///"))

    @contextmanager
    def locked():
        with closing(sqlite3.connect(file, timeout=60)) as connection:
            connection.execute("BEGIN EXCLUSIVE")
            yield
            ok(service.api.get("/v1/datasets"))

    @contextmanager
    def moved():
        elsewhere = file.rename(file.with_name("elsewhere"))
        yield
        assert not file.exists()
        elsewhere.rename(file)

    with Service(url, worker_timeout_seconds=2) as service:
        for outage in (locked(), moved()):
            lives_through(service, outage)


def test_a_long_write_is_waited_for_and_not_taken_for_an_outage(database_url):
    with connect(database_url) as database, ThreadPoolExecutor(1) as thread:
        if database.is_sqlite:
            with database.read() as session:
                session.execute(text("PRAGMA journal_mode = WAL"))
        with database.write() as session:
            session.execute(text("CREATE TABLE turns (n INTEGER, filler TEXT)"))
            session.execute(text("INSERT INTO turns (n) VALUES (1)"))

        def double():
            with database.write() as second:
                return second.scalar(text("UPDATE turns SET n = 2 * n WHERE n > 0 RETURNING n"))

        with database.write() as first:
            first.execute(text("UPDATE turns SET n = n + 1"))
            doubled = thread.submit(double)
            for _ in range(12):
                first.execute(text("INSERT INTO turns (filler) VALUES (:f)"), {"f": "x" * 2**22})
                with pytest.raises(TimeoutError):
                    doubled.result(timeout=0.5 if database.is_sqlite else 0.1)
        assert doubled.result() == 4


def test_a_server_that_has_become_read_only_is_an_outage(new_database):
    url = new_database("postgresql")
    with psycopg.connect(url, autocommit=True) as admin, connect(url) as database:
        admin.execute("CREATE TABLE alembic_version (version_num TEXT)")
        admin.execute(f"ALTER DATABASE {admin.info.dbname} SET default_transaction_read_only = on")
        with pytest.raises(OperationalError, match="read-only"):
            database.check()
        admin.execute(f"ALTER DATABASE {admin.info.dbname} RESET ALL")
        database.check()
