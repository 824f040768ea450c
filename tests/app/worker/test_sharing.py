"""Workspaces share the workers, and workers share a backtest."""

from dataclasses import asdict

import pytest

import core
from benchmarks.sharing import KEYS, jobs_ahead
from tests.app.worker.conftest import needs_fork
from tests.releases.test_promises import kept
from tests.support.api import Api, series
from tests.support.databases import query
from tests.support.processes import Kroncast, Service, frozen, is_gone
from tests.support.waiting import until

pytestmark = [pytest.mark.slow, needs_fork]

VALUES = series(400, 8, 8)
BACKTEST = {"models": [{"method": "sparse"}], "train_size": 250, "refit": True, "levels": [90]}


def test_workspaces_take_turns_and_a_newcomer_goes_first(database_url):
    with (
        Service(database_url, workers=0, api_keys=KEYS + ",third:third-key") as service,
        Api(service.url, "busy-key") as busy,
        Api(service.url, "quiet-key") as quiet,
        Api(service.url, "third-key") as third,
    ):
        data = {api: api.upload(series()) for api in (busy, quiet, third)}

        def submit(api, count):
            return [(api, api.submit(data[api], method="als")) for _ in range(count)]

        # What a workspace has cancelled costs it no turns.
        for _, job in submit(third, 20):
            third.cancel(job)
        jobs = submit(busy, 60) + submit(third, 6)
        with Kroncast("worker", database_url=database_url) as worker:
            third.ended(jobs[61][1])
            with frozen(worker.children()):
                until(lambda: query(database_url, "SELECT 1 FROM jobs WHERE status = 'running'"))
                single = quiet.submit(data[quiet], method="als")
            single = quiet.ended(single)
            ended = [(api, api.ended(job)) for api, job in jobs]

            # Having just had a turn does not put it behind a backlog that came afterwards.
            for _ in range(2):
                quiet.fit(data[quiet], method="als")
            with frozen(worker.children()):
                flood = submit(busy, 1)
                until(lambda: busy.look(flood[0][1])["status"] == "running")
                flood += submit(busy, 5)
                again = quiet.submit(data[quiet], method="als")
            assert jobs_ahead(quiet.ended(again), [busy.ended(job) for _, job in flood]) == 1
    order = [api for api, job in sorted(ended, key=lambda pair: pair[1]["started_at"])]
    assert order[:12].count(third) == 6
    assert jobs_ahead(single, [job for _, job in ended]) == 1
    mine = [job["started_at"] for api, job in ended if api is busy]
    assert mine == sorted(mine)


def stored_parts(job, *workers):
    message = "A part of the job is stored"
    return [e["part"] for w in workers for e in w.entries(job_id=job["id"], message=message)]


def test_a_backtest_is_spread_over_workers_and_keeps_its_parts_when_all_are_killed(site):
    api = site.api
    dataset = api.upload(VALUES)
    with site.worker() as one, site.worker() as another:
        one.expect("is ready")
        another.expect("is ready")
        job = api.submit(dataset, "backtests", **BACKTEST)
        until(lambda: stored_parts(job, one) and stored_parts(job, another), what="both to work")
        one.process.kill()
        another.process.kill()
    interrupted = api.look(job)
    assert (interrupted["status"], interrupted["result"]) == ("running", None)
    assert 0 < interrupted["progress"]["fraction"] < 1
    parts = query(site.database_url, "SELECT number, status FROM job_parts")
    missing = [str(number) for number, status in parts if status != "succeeded"]
    assert 0 < len(missing) < len(parts)

    with site.worker() as heir:
        ended = api.ended(job)
        assert ended["status"] == "succeeded", ended["error"]
        assert sorted(stored_parts(job, heir)) == sorted(missing)
    plan = core.BacktestPlan(train_size=250, refit=True, levels=(90,))
    whole = core.backtest(VALUES, {"sparse": core.FitSpec(method="sparse")}, plan)
    expected = [{**asdict(s), "by_horizon": list(map(asdict, s.by_horizon))} for s in whole.scores]
    assert ended["result"]["origins"] == 150
    assert kept(expected, ended["result"]["scores"]) == expected
    assert query(site.database_url, "SELECT * FROM job_parts") == []


def test_cancelling_stops_every_part_and_the_time_limit_holds_for_their_sum(site):
    api = site.api
    dataset = api.upload(series(5000, 8, 8))
    spec = {"models": [{"method": "sparse"}] * 20, "train_size": 100, "refit": True}
    with site.worker() as one, site.worker() as another:
        children = one.children() + another.children()
        job = api.submit(dataset, "backtests", **spec)
        until(lambda: all(w.entries(job_id=job["id"]) for w in (one, another)), what="both")
        api.cancel(job)
        until(lambda: all(map(is_gone, children)), what="the children to end")
        assert query(site.database_url, "SELECT * FROM job_parts") == []
        assert one.stop() == another.stop() == 0

    with site.worker(job_timeout_seconds=8) as worker:
        spec = {"models": [{"method": "als"}], "train_size": 2500, "refit": True}
        job = api.ended(api.submit(dataset, "backtests", **spec))
        assert "time limit of 8 seconds" in job["error"]
        assert stored_parts(job, worker)
        assert worker.stop() == 0
