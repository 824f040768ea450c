"""Faults after which a job could wait for ever although every process is alive."""

from contextlib import closing

import psutil
import psycopg
import pytest

from app.settings import Settings
from app.worker import child
from tests.app.worker.conftest import needs_fork
from tests.needs import need
from tests.support import postgres
from tests.support.api import refusal, series
from tests.support.databases import attempts
from tests.support.processes import Kroncast, Service, frozen
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, needs_fork]


@pytest.fixture
def own_cluster():
    need(postgres.absence())
    with closing(postgres.Cluster()) as cluster:
        yield cluster


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as admin:
        for statement in statements:
            admin.execute(statement)


def test_jobs_run_again_after_postgresql_was_read_only(own_cluster):
    url = own_cluster.new_database()
    database = url.rpartition("/")[2]
    with Service(url, worker_timeout_seconds=2) as service:
        api = service.api
        dataset = api.upload(series())
        api.fit(dataset, method="als")
        execute(url, f"ALTER DATABASE {database} SET default_transaction_read_only = on")
        own_cluster.stop()
        own_cluster.start()
        assert "unavailable" in refusal(api.get("/readyz"), 503)
        # Long enough for the queue to connect again.
        with pytest.raises(TimeoutError):
            until(lambda: api.get("/readyz").is_success, seconds=7)
        writable = "SET default_transaction_read_only = off"
        execute(url, writable, f"ALTER DATABASE {database} RESET ALL")
        until(lambda: api.get("/readyz").is_success, what="readiness")
        for _ in range(5):
            assert api.look(api.submit(dataset, method="als"), wait=30)["status"] == "succeeded"
        assert "read-only" not in service.output.rpartition("The job is queued")[2]


@pytest.mark.parametrize("lost", ["result", "claim"])
def test_a_job_ends_although_postgresql_has_lost_a_commit(own_cluster, lost):
    url = own_cluster.new_database()
    execute(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = off")
    with Service(url, workers=0) as service, Kroncast("worker", database_url=url) as worker:
        api = service.api
        dataset = api.upload(series())
        api.fit(dataset, method="als")
        # With the writer of the log frozen, only a checkpoint makes a commit last.
        (writer,) = (p for p in own_cluster.process().children() if "walwriter" in str(p.cmdline()))
        with frozen([writer]):
            with frozen(worker.children()):
                with frozen([psutil.Process(worker.process.pid)]):
                    model = api.submit(dataset, method="als")
                    execute(url, "CHECKPOINT")
                until(lambda: api.look(model)["status"] == "running", what="the claim")
                if lost == "result":
                    execute(url, "CHECKPOINT")
            assert api.ended(model)["status"] == "succeeded"
            writer.kill()  # The server crashes, and recovers.

        def results():
            return worker.entries(job_id=model["id"], message="The job has succeeded")

        until(lambda: len(results()) == 2, 60, "the job to run again")
        assert (api.look(model)["status"], attempts(url, model)) == ("succeeded", 1)


def test_a_result_that_cannot_be_stored_fails_its_job_and_no_other(new_database):
    url = new_database("postgresql")
    execute(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET statement_timeout = '1s'")
    with Service(url) as service:
        execute(
            url,
            "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS "
            "'BEGIN PERFORM pg_sleep(5); RETURN NEW; END'",
            "CREATE TRIGGER slow BEFORE UPDATE ON models FOR EACH ROW "
            "WHEN (NEW.bandwidth_a IS NOT NULL) EXECUTE FUNCTION slow()",
        )
        api = service.api
        dataset = api.upload(series())
        unstorable, behind = (api.submit(dataset, method=name) for name in ("banded", "als"))
        assert api.look(behind, wait=60)["status"] == "succeeded"
        failed = api.look(unstorable)
        assert failed["status"] == "failed"
        assert "could not store the result" in failed["error"]
        assert "statement timeout" in failed["error"]
        assert service.entries(job_id=failed["id"], level="warning")


def test_a_worker_that_cannot_compute_exits_and_leaves_the_jobs_to_others(
    new_database, monkeypatch
):
    url = new_database()
    with Service(url, workers=0) as service:
        api = service.api
        model = api.submit(api.upload(series()), method="als")
        with monkeypatch.context() as patch:
            patch.setenv("NUMBA_NUM_THREADS", "0")
            with Kroncast("worker", database_url=url) as broken:
                assert broken.process.wait(timeout=60) == 1
                assert "computing process cannot start" in broken.output
                assert "memory" not in broken.entries(level="error")[-1]["message"]
        assert (api.look(model)["status"], attempts(url, model)) == ("queued", 0)
        with Kroncast("worker", database_url=url):
            assert api.ended(model)["status"] == "succeeded"


def test_a_computing_process_that_hangs_at_its_start_is_given_up(monkeypatch):
    monkeypatch.setattr(child, "_HUNG_SECONDS", 0.5)
    with closing(child.Child(Settings())) as hung:
        psutil.Process(hung._fork_server.pid).suspend()
        assert not hung.is_ready(0.1)
        with pytest.raises(child.CannotStart, match="has not started in"):
            hung.is_ready(0.5)
