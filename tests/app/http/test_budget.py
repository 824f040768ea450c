"""The memory that an API process's requests take together."""

import asyncio
import gzip
import io
import resource
import socket
import threading
from contextlib import contextmanager

import polars as pl
import psutil
import pytest

from app.http import budget
from app.http.budget import Budget, Lease, MemoryBudget
from app.memory import require
from benchmarks.memory import long_csv, peak_growth, upload
from kroncast_client import Client
from tests.support.api import npy, ok, refusal, series
from tests.support.databases import row_counts
from tests.support.processes import Service

MIB = 2**20
LARGE = series(8000, 20, 20)


def test_leases_share_the_budget_and_one_that_exceeds_it_runs_beside_small_ones_only():
    whole = Budget(800 * MIB)
    first, second, small = (Lease(whole) for _ in range(3))
    assert first.grow(400 * MIB)
    assert second.grow(10 * MIB)
    assert second.grow(300 * MIB)
    assert not second.grow(301 * MIB)
    assert not first.grow(5000 * MIB)
    asyncio.run(second.release())
    assert first.grow(5000 * MIB)
    assert not second.grow(26 * MIB)
    assert small.grow(25 * MIB)
    assert [Lease(whole).grow(25 * MIB) for _ in range(4)] == [True, True, True, False]


def test_a_newcomer_does_not_pass_a_request_that_waits():
    async def play():
        whole = Budget(800 * MIB)
        holder, waiter, newcomer = (Lease(whole) for _ in range(3))
        assert holder.grow(100 * MIB)
        waiting = asyncio.create_task(waiter.wait_for(325 * MIB))
        await asyncio.sleep(0)
        assert not newcomer.grow(50 * MIB)
        await holder.release()
        await waiting
        assert newcomer.grow(50 * MIB)

    asyncio.run(play())


def test_a_small_request_that_has_to_wait_does_not_wait_for_large_ones():
    statuses = []

    async def app(scope, receive, send):
        require("file", scope["size"] * MIB)
        await asyncio.sleep(scope["seconds"])
        await send({"type": "http.response.start", "status": 200})

    async def record(message):
        statuses.append(message.get("status"))

    async def play():
        middleware = MemoryBudget(app, 800 * MIB, wait_seconds=10)

        def request(size, seconds):
            return middleware({"type": "http", "size": size, "seconds": seconds}, None, record)

        large = asyncio.create_task(request(5000, 3600))
        await asyncio.gather(*(request(25, 0.01) for _ in range(5)))
        large.cancel()

    asyncio.run(play())
    assert statuses == [200] * 5


def test_a_caller_that_stops_reading_loses_its_share(monkeypatch):
    monkeypatch.setattr(budget, "_PIECE_SECONDS", 0.05)
    sent = []

    async def app(scope, receive, send):
        require("reply", 100 * MIB)
        await send({"type": "http.response.body", "body": bytes(3 * MIB)})

    async def stuck(message):
        sent.append(len(message["body"]))
        await asyncio.Event().wait()

    async def play():
        middleware = MemoryBudget(app, 8 * MIB, wait_seconds=0.01)
        for _ in range(2):
            await middleware({"type": "http"}, None, stuck)

    asyncio.run(play())
    assert sent == [MIB, MIB]


@contextmanager
def budget_taken(service, dataset):
    """By a download that nobody reads."""
    url = service.api.base_url
    with socket.create_connection((url.host, url.port)) as caller:
        path = f"/v1/datasets/{dataset['id']}/values"
        caller.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert caller.recv(12) == b"HTTP/1.1 200"
        yield caller


@pytest.mark.slow
def test_large_requests_wait_then_get_503_which_the_sdk_outlasts(new_database):
    url = new_database()
    with Service(url, memory_budget_bytes=48 * MIB, memory_wait_seconds=1) as service:
        api = service.api
        dataset = api.upload(LARGE)
        model = api.fit(api.upload(series()), method="als")
        body = npy(LARGE[:1000])
        parquet = io.BytesIO()
        pl.read_csv(long_csv(3)).write_parquet(parquet)
        with budget_taken(service, dataset) as caller, Client(service.url) as client:
            before = row_counts(url)
            for reply in (
                api.post("/v1/datasets", content=gzip.compress(bytes(9 * MIB))),
                api.post("/v1/datasets", content=parquet.getvalue()),
                api.get(f"/v1/models/{model['id']}/forecast?horizon=9000"),
                api.get(f"/v1/datasets/{dataset['id']}/values"),
            ):
                assert "no memory to spare" in refusal(reply, 503)
                assert reply.headers["Retry-After"] == "5"
            assert row_counts(url) == before
            api.read(api.fit(api.upload(series()), method="als"), "forecast")

            threading.Timer(1.5, caller.close).start()
            assert client.upload(LARGE[:1000]).shape == (1000, 20, 20)

        # A request that starts again has its whole body, however that was sent.
        for sent in ({"files": {"file": body}}, {"content": iter([body[:99], body[99:]])}):
            with budget_taken(service, dataset) as caller:
                threading.Timer(0.4, caller.close).start()
                stored = ok(api.post("/v1/datasets", **sent), 201)
            assert api.get(f"/v1/datasets/{stored['id']}/values?format=npy").content == body


@pytest.mark.slow
def test_refused_archives_do_not_add_up(new_database):
    limits = {"max_body_bytes": 128 * MIB, "memory_budget_bytes": 256 * MIB}
    with Service(new_database(), workers=0, memory_wait_seconds=100, **limits) as service:
        request = upload(service.api, gzip.compress(bytes(160 * MIB), 1))
        growth, replies = peak_growth(service, request, 8)
    assert {reply.status_code for reply in replies} == {413}
    assert 100 * MIB < growth < 256 * MIB


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limits another process's files")
def test_a_full_temporary_disk_is_a_503(new_database):
    with Service(new_database(), workers=0) as service:
        psutil.Process(service.process.pid).rlimit(resource.RLIMIT_FSIZE, (8 * MIB, 8 * MIB))
        assert "temporary disk" in refusal(
            service.api.post("/v1/datasets", content=npy(LARGE)), 503
        )
        service.api.upload(series())
