"""`kroncast serve` with a worker of its own."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.app.worker.conftest import needs_fork
from tests.support.api import series
from tests.support.databases import attempts, query
from tests.support.processes import Service, is_gone
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, needs_fork]


def test_a_job_outlives_its_worker_then_the_killed_api_then_a_stopped_one(database_url):
    # Nothing here may wait for a heartbeat to go stale.
    settings = {"worker_timeout_seconds": 3600, "fit_threads": 1}

    with Service(database_url, **settings) as killed:
        job = killed.api.submit_endless(killed.api.upload(series(5000, 8, 8)))
        killed.api.computing(job)
        killed.children()[0].parent().parent().kill()
        until(lambda: attempts(database_url, job) == 2, what="the next worker to take the job")
        descendants = killed.descendants()
        killed.process.kill()
        until(lambda: all(map(is_gone, descendants)), what="the orphans to end")
    assert query(database_url, "SELECT status, attempts FROM jobs") == [("queued", 1)]

    with Service(database_url, **settings) as stopped, ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(stopped.api.look, job, wait=60)
        stopped.api.computing(job)
        descendants = stopped.descendants()
        assert stopped.stop() == 0
        assert waiting.result()["finished_at"] is None
        until(lambda: all(map(is_gone, descendants)), what="every process to end")
        assert len(stopped.entries(level="info")) == len(stopped.output.splitlines())
    assert query(database_url, "SELECT status, attempts FROM jobs") == [("queued", 1)]
    assert query(database_url, "SELECT * FROM heartbeats") == []
