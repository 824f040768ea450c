"""Waiting for jobs."""

import asyncio
import io
import signal
import sys
import threading
from types import SimpleNamespace

import httpx
import numpy as np
import pytest

from kroncast_client import (
    AsyncClient,
    Client,
    ConflictError,
    JobCancelledError,
    JobError,
    JobFailedError,
    JobTimeoutError,
    TransportError,
)
from tests.client.support import KEY, VALUES, connect, fail, rewrite

RUNNING = {
    "status": "running",
    "finished_at": None,
    "progress": {"stage": "tuning", "fraction": 0.4},
}


def test_a_failed_job_raises_with_its_reason(client):
    dataset = client.upload(VALUES)
    with pytest.raises(JobFailedError, match="log") as caught:
        client.fit(dataset, method="als", preprocess={"log": True})
    job = caught.value.job
    assert job.id in str(caught.value)
    assert job.error in str(caught.value)
    assert job.error in repr(job)


def test_a_cancelled_job_raises(idle, queued):
    with pytest.raises(ConflictError, match="queued"):
        idle.forecast(queued)
    idle.cancel(queued)
    with pytest.raises(JobCancelledError, match=queued.id):
        idle.wait(queued)


@pytest.mark.parametrize("kind", ["sync", "async"])
def test_a_timeout_names_the_job_and_leaves_it(kind, idle_service, idle):
    dataset = idle.upload(VALUES)
    with (
        connect(kind, idle_service.url, api_key=KEY) as client,
        pytest.raises(TimeoutError, match=r"still queued after 0\.05 s") as caught,
    ):
        client.backtest(dataset, timeout=0.05)
    assert isinstance(caught.value, JobTimeoutError)
    (job,) = idle.list_backtests(status="queued")
    assert f"client.get_backtest({job.id!r})" in str(caught.value)
    assert caught.value.job == job
    with pytest.raises(JobError, match="no scores: queued"):
        job.to_pandas()


def test_a_long_poll_outlasts_the_clients_timeout(service, relay, model):
    with Client(service.url, transport=relay, timeout=9) as client:
        assert (
            client.wait(model.model_copy(update={"status": "queued", "finished_at": None})) == model
        )
    (request,) = relay.requests
    assert request.extensions["timeout"]["read"] == 9 + float(request.url.params["wait"]) > 20


def test_ctrl_c_names_the_job_and_leaves_it(idle_service, idle, queued, relay):
    def interrupted(request, forward):
        signal.raise_signal(signal.SIGINT)
        threading.Event().wait(60)

    relay.faults = [interrupted]
    # A test run that was started in the background inherits an ignored SIGINT.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with (
            Client(idle_service.url, api_key=KEY, transport=relay) as client,
            pytest.raises(KeyboardInterrupt) as caught,
        ):
            client.wait(queued)
    finally:
        signal.signal(signal.SIGINT, before)
    assert f"client.get_model({queued.id!r})" in caught.value.__notes__[0]
    assert idle.get_model(queued).status == "queued"


def test_a_cancelled_task_names_the_job(idle_service, queued):
    async def impatient():
        async with AsyncClient(idle_service.url, api_key=KEY) as client:
            await client.is_alive()
            async with asyncio.timeout(0.05):
                await client.wait(queued)

    with pytest.raises(TimeoutError) as caught:
        asyncio.run(impatient())
    assert queued.id in caught.value.__cause__.__notes__[0]


@pytest.mark.slow
def test_a_lost_service_names_the_job(idle_service, queued, relay, pauses):
    relay.faults = [fail(httpx.ConnectError("refused"))] * 9
    with (
        Client(idle_service.url, api_key=KEY, transport=relay) as client,
        pytest.raises(TransportError) as caught,
    ):
        client.wait(queued)
    assert queued.id in caught.value.__notes__[-1]


def test_a_timeout_also_bounds_a_slow_service(idle_service, queued, relay):
    relay.faults = [fail(httpx.ReadTimeout(""))] * 9
    with (
        Client(idle_service.url, api_key=KEY, transport=relay) as client,
        pytest.raises(JobTimeoutError, match=queued.id),
    ):
        client.wait(queued, timeout=0)
    (request,) = relay.requests
    assert request.extensions["timeout"]["read"] == 5


@pytest.mark.slow
def test_tasks_share_a_client(service, dataset, client):
    async def both():
        async with AsyncClient(service.url) as shared:
            fits = (shared.fit(dataset, method="als", lags=np.arange(1, n)) for n in (2, 3))
            return await asyncio.gather(*fits)

    assert [model.result.lags for model in asyncio.run(both())] == [[1], [1, 2]]


@pytest.mark.parametrize(
    ("place", "progress", "shown"),
    [
        ("terminal", None, True),
        ("notebook", None, True),
        ("log", None, False),
        ("log", True, True),
        ("terminal", False, False),
    ],
)
def test_the_bar_shows_where_it_is_seen(
    place, progress, shown, service, relay, model, pauses, monkeypatch
):
    stream = io.StringIO()
    stream.isatty = lambda: place == "terminal"
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("tqdm.tqdm.monitor_interval", 0)
    if place == "notebook":
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
        monkeypatch.setitem(sys.modules, "ipywidgets", None)
    relay.faults = [rewrite(lambda job: job | RUNNING | {"status": "resting"})]
    with Client(service.url, transport=relay, progress=progress) as client:
        assert (
            client.wait(model.model_copy(update={"status": "queued", "finished_at": None})) == model
        )
    text = stream.getvalue()
    assert ("40%" in text and "tuning" in text) if shown else text == ""
