"""Workers in processes of their own, which come, go, die and freeze."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from app.worker.cores import find_cores
from tests.app.worker.conftest import needs_fork
from tests.support.api import npy, ok, series
from tests.support.databases import attempts, connect, query
from tests.support.processes import Service, frozen, is_gone
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, needs_fork]


def results_of(job, *workers):
    """How many results the workers stored for a job."""
    return sum(len(w.entries(job_id=job["id"], message="The job has succeeded")) for w in workers)


def holder(job, *workers):
    """The one of the workers that has started the job, then the other."""
    until(lambda: any(w.entries(job_id=job["id"]) for w in workers), what="the job to start")
    return sorted(workers, key=lambda worker: not worker.entries(job_id=job["id"]))


def hands_back(site, worker, job, send, number):
    """The signal ends the worker and all its processes, and costs the job no attempt."""
    site.api.computing(job)
    descendants, runs = worker.descendants(), attempts(site.database_url, job)
    send(worker.process.pid, number)
    assert worker.wait() == 0
    until(lambda: all(map(is_gone, descendants)), what="every process to end")
    assert "Traceback" not in worker.output
    assert site.api.look(job)["status"] == "queued"
    assert attempts(site.database_url, job) == runs - 1
    site.api.cancel(job)


def kill_through_a_thread(pid, number):
    """The system may hand a process's signal to any of its threads."""
    os.kill(psutil.Process(pid).threads()[1].id, number)


def fork_server(worker):
    return next((p for p in worker.descendants() if "spawn_main" in " ".join(p.cmdline())), None)


def test_two_apis_and_two_workers_run_each_job_once_through_a_killed_api_and_sigterm(site):
    api, url = site.api, site.database_url
    automatic = {"fit_threads": None}
    with (
        site.worker(**automatic) as first,
        site.worker(**automatic) as second,
        Service(url, workers=0) as other,
    ):
        dataset = other.api.upload(series())
        with frozen(first.children() + second.children()):
            first.expect("is ready")
            second.expect("is ready")
            with ThreadPoolExecutor(4) as threads:
                through = [api, other.api] * 8
                jobs = list(threads.map(lambda one: one.submit(dataset, method="als"), through))
            until(lambda: first.entries(attempt=1) and second.entries(attempt=1), what="both")
            other.process.kill()
        assert {api.ended(job)["status"] for job in jobs} == {"succeeded"}
        until(lambda: all(results_of(job, first, second) for job in jobs), what="the log")
        assert {(results_of(job, first, second), attempts(url, job)) for job in jobs} == {(1, 1)}
        assert first.entries(attempt=1)[0]["threads"] == max(1, find_cores().count // 2)

        assert second.stop() == 0
        alone = api.submit_endless(api.upload(series(5000, 8, 8)))
        hands_back(site, first, alone, kill_through_a_thread, signal.SIGTERM)
        assert first.entries(job_id=alone["id"])[0]["threads"] == find_cores().count


def test_a_job_moves_on_when_its_worker_freezes_is_killed_or_gets_ctrl_c(site):
    api, url = site.api, site.database_url
    dataset = api.upload(series())
    with site.worker() as one, site.worker() as another:
        with frozen(one.children() + another.children()):
            model = api.submit(dataset, method="als")
            sleeper, heir = holder(model, one, another)
            assert api.look(model, wait=1)["status"] == "running"
            # Frozen inside a write, it would lock all of SQLite, which is an outage.
            with connect(url) as database, database.write():
                psutil.Process(sleeper.process.pid).suspend()
        finished = api.ended(model)
        assert finished["status"] == "succeeded"

        # Its child has the result ready when it wakes.
        psutil.Process(sleeper.process.pid).resume()
        sleeper.expect("no longer this worker's|given to another worker")
        assert api.look(model) == finished
        assert (results_of(model, sleeper), results_of(model, heir)) == (0, 1)

        job = api.submit_endless(api.upload(series(5000, 8, 8)))
        victim, survivor = holder(job, one, another)
        api.computing(job)
        orphans = victim.descendants()
        victim.process.kill()
        until(lambda: all(map(is_gone, orphans)), what="the orphans to end")
        until(lambda: survivor.entries(job_id=job["id"], attempt=2), what="the second run")
        hands_back(site, survivor, job, os.killpg, signal.SIGINT)


def test_a_new_worker_announces_compiling_keeps_the_time_limit_and_forgets_what_is_old(site):
    api, url = site.api, site.database_url
    deliveries = "workflow_status" if url.startswith("sqlite") else "dbos.workflow_status"
    upload = {"content": npy(series()), "headers": {"Idempotency-Key": "expires"}}
    dataset = ok(api.post("/v1/datasets", **upload), 201)
    endless = api.submit_endless(api.upload(series(5000, 8, 8)))
    bystander = api.submit(dataset, method="als")

    with site.worker(job_timeout_seconds=3, retention_seconds=0.2) as worker:
        with frozen([until(lambda: fork_server(worker), what="the fork server")]):
            until(lambda: api.look(endless)["progress"]["stage"] == "compiling", what="the stage")
            until(lambda: not query(url, "SELECT key FROM idempotency_keys"), what="no keys")
        (child,) = worker.children()
        failed = api.ended(endless)
        assert (failed["status"], attempts(url, endless)) == ("failed", 1)
        assert "time limit of 3 seconds" in failed["error"]
        assert is_gone(child)
        assert api.ended(bystander)["status"] == "succeeded"
        until(lambda: not query(url, f"SELECT status FROM {deliveries}"), what="no history")
        assert worker.stop() == 0
    api.read(bystander, "forecast")
    assert ok(api.post("/v1/datasets", **upload), 201)["id"] != dataset["id"]
