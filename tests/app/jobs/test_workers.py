"""Workers in processes of their own, which come, go, die and freeze."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil

from app.jobs.cores import find_cores
from tests.app.jobs.conftest import needs_fork
from tests.support.api import npy, ok, series
from tests.support.databases import attempts, connect, query
from tests.support.processes import Service, frozen, is_gone
from tests.support.waiting import until

pytestmark = needs_fork


def results_of(job, *workers):
    """How many results the workers stored for a job."""
    return sum(len(w.entries(job_id=job["id"], message="The job has succeeded")) for w in workers)


def holder(job, *workers):
    """The one of the workers that has started the job, then the other."""
    until(lambda: any(w.entries(job_id=job["id"]) for w in workers), what="the job to start")
    return sorted(workers, key=lambda worker: not worker.entries(job_id=job["id"]))


def test_two_apis_and_two_workers_run_every_job_once_although_an_api_is_killed(site):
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
        alone = api.fit(dataset, method="als")
        assert first.entries(job_id=alone["id"])[0]["threads"] == find_cores().count
        assert first.stop() == 0


def test_a_frozen_workers_job_moves_on_and_so_does_a_killed_ones(site):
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
        api.computing(job)
        api.cancel(job)
        api.fit(dataset, method="als")
        assert survivor.stop() == 0


def test_sigterm_and_ctrl_c_hand_the_job_back_and_a_time_limit_ends_it(site):
    api, url = site.api, site.database_url
    dataset = api.upload(series(5000, 8, 8))
    job = api.submit_endless(dataset)
    bystander = api.submit(api.upload(series()), method="als")
    for stop, number in ((os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT)):
        with site.worker() as worker:
            api.computing(job)
            descendants = worker.descendants()
            stop(worker.process.pid, number)
            assert worker.wait() == 0
            until(lambda left=descendants: all(map(is_gone, left)), what="every process to end")
            assert {entry["level"] for entry in worker.entries()} == {"info"}
        assert (api.look(job)["status"], attempts(url, job)) == ("queued", 0)

    with site.worker(job_timeout_seconds=3) as worker:
        api.computing(job)
        (child,) = worker.children()
        failed = api.ended(job)
        assert (failed["status"], attempts(url, job)) == ("failed", 1)
        assert "time limit of 3 seconds" in failed["error"]
        assert is_gone(child)
        assert api.ended(bystander)["status"] == "succeeded"
        assert worker.stop() == 0


def test_a_cold_worker_says_that_it_compiles_and_later_forgets_only_what_is_old(site):
    api, url = site.api, site.database_url
    deliveries = "workflow_status" if url.startswith("sqlite") else "dbos.workflow_status"
    upload = {"content": npy(series()), "headers": {"Idempotency-Key": "expires"}}
    dataset = ok(api.post("/v1/datasets", **upload), 201)
    models = [api.submit(dataset, method="als") for _ in range(2)]

    with site.worker(retention_seconds=0.2) as worker:
        with frozen([until(lambda: nursery(worker), what="the nursery")]):
            until(lambda: api.look(models[0])["progress"]["stage"] == "compiling", what="word")
            until(lambda: not query(url, "SELECT key FROM idempotency_keys"), what="no keys")
        assert [api.ended(model)["status"] for model in models] == ["succeeded"] * 2
        until(lambda: not query(url, f"SELECT status FROM {deliveries}"), what="no history")
        assert worker.stop() == 0
    api.read(models[0], "forecast")
    assert ok(api.post("/v1/datasets", **upload), 201)["id"] != dataset["id"]


def nursery(worker):
    return next((p for p in worker.descendants() if "spawn_main" in " ".join(p.cmdline())), None)
