"""Faults on the way to the service."""

import io
import socket
import tracemalloc
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import httpx
import numpy as np
import pytest

from kroncast_client import (
    APIError,
    Client,
    InvalidRequestError,
    NotFoundError,
    RateLimitError,
    ServerError,
    TransportError,
)
from tests.client.support import KEY, VALUES, answer, connect, fail, lose_reply
from tests.support.api import npy

pytestmark = pytest.mark.usefixtures("pauses")
both = pytest.mark.parametrize("kind", ["sync", "async"])


@both
@pytest.mark.parametrize(
    "fault",
    [
        *map(answer, (429, 502, 503, 504)),
        fail(httpx.ConnectError("refused")),
        fail(httpx.ReadTimeout("")),
        fail(httpx.RemoteProtocolError("disconnected")),
    ],
)
def test_passing_faults_are_retried(kind, fault, service, relay, dataset, pauses):
    relay.faults = [fault] * 4
    with connect(kind, service.url, transport=relay) as client:
        assert client.get_dataset(dataset) == dataset
    assert len(pauses) == 4
    assert all(0.25 * 2**n <= pause <= 0.5 * 2**n for n, pause in enumerate(pauses))


def test_pauses_differ_between_calls(relayed, relay, pauses):
    for _ in range(3):
        relay.faults = [answer(503)]
        relayed.metrics()
    assert len(set(pauses)) == 3


def test_retries_end(relayed, relay):
    relay.faults = [answer(502, text="<h1>Bad\n gateway</h1>")] * 9
    with pytest.raises(ServerError, match=r"502 Bad Gateway\. <h1>Bad gateway") as caught:
        relayed.metrics()
    assert len(relay.requests) == 5
    assert caught.value.__notes__ == ["The request was tried 5 times."]


@pytest.mark.parametrize("status", [400, 401, 404, 409, 422, 500, 301])
def test_other_refusals_are_final(status, relayed, relay):
    relay.faults = [answer(status)]
    with pytest.raises(APIError) as caught:
        relayed.metrics()
    assert (caught.value.status_code, len(relay.requests)) == (status, 1)


def test_retry_after_is_honoured(relayed, relay, pauses):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    relay.faults = [answer(429, headers={"Retry-After": text}) for text in ("7", date, "soon")]
    relayed.metrics()
    assert 7 <= pauses[0] <= 8.75
    assert 30 < pauses[1] <= 125
    assert pauses[2] <= 2


def test_a_long_retry_after_is_left_to_the_caller(relayed, relay, pauses):
    relay.faults = [answer(429, headers={"Retry-After": "3600"})]
    with pytest.raises(RateLimitError) as caught:
        relayed.metrics()
    assert (caught.value.retry_after, pauses) == (3600, [])


def test_a_full_queue_is_waited_for(idle, queued, pauses):
    for _ in range(2):
        idle.fit(queued.dataset_id, wait=False)
    with pytest.raises(RateLimitError, match="3 jobs are already waiting") as caught:
        idle.fit(queued.dataset_id, wait=False)
    assert len(pauses) == 4
    assert min(pauses) >= caught.value.retry_after > 0


@both
def test_a_lost_reply_does_nothing_twice(kind, idle_service, idle, relay):
    with connect(kind, idle_service.url, api_key=KEY, transport=relay) as client:

        def unluckily(method, *args, **kwargs):
            relay.faults = [lose_reply] * 2
            return getattr(client, method)(*args, **kwargs)

        dataset = unluckily("upload", VALUES)
        model = unluckily("fit", dataset, wait=False)
        backtest = unluckily("backtest", dataset, wait=False)
        assert (idle.list_datasets(), idle.list_models()) == ([dataset], [model])
        assert idle.list_backtests() == [backtest]
        relay.faults = [lambda request, forward: forward(request), lose_reply]
        assert client.append(dataset, VALUES[0]).shape == (61, 3, 4)
        assert unluckily("cancel", model).status == "cancelled"
        unluckily("delete_model", model)
        with pytest.raises(NotFoundError):
            client.delete_model(model)


def test_a_callers_key_spans_calls(client):
    first, again = (client.upload(VALUES, idempotency_key="nightly 1") for _ in range(2))
    assert first.id == again.id != client.upload(VALUES).id
    with pytest.raises(InvalidRequestError, match="different request"):
        client.upload(VALUES + 1, idempotency_key="nightly 1")
    with pytest.raises(ValueError, match="printable ASCII"):
        client.upload(VALUES, idempotency_key="a\nb")


class Pipe(io.BytesIO):
    def seekable(self):
        return False

    def seek(self, *place):
        raise io.UnsupportedOperation


@both
@pytest.mark.parametrize("source", [io.BytesIO, Pipe])
def test_an_open_file_is_sent_again_from_where_it_stood(kind, source, service, relay):
    file = source(b"skip" + npy(VALUES))
    file.read(4)
    relay.faults = [lose_reply]
    with connect(kind, service.url, transport=relay) as client:
        np.testing.assert_array_equal(client.values(client.upload(file)).values, VALUES)
    assert not file.closed


class Drain(httpx.BaseTransport, httpx.AsyncBaseTransport):
    """Counts each body's bytes without keeping them, and answers 503."""

    def __init__(self):
        self.sizes = []

    def handle_request(self, request):
        return self._counted(request, sum(map(len, request.stream)))

    async def handle_async_request(self, request):
        return self._counted(request, sum([len(chunk) async for chunk in request.stream]))

    def _counted(self, request, size):
        assert request.headers["Content-Length"] == str(size)
        assert "Transfer-Encoding" not in request.headers
        self.sizes.append(size)
        return httpx.Response(503)


@both
def test_a_large_file_is_streamed_each_time(kind, service, tmp_path):
    size, drain = 64 * 2**20, Drain()
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(size)
    with connect(kind, service.url, transport=drain, max_retries=1) as client:
        tracemalloc.start()
        try:
            with pytest.raises(ServerError):
                client.upload(tmp_path / "large.csv")
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert drain.sizes == [size, size]
    assert peak < size / 4


@both
def test_a_refusal_in_mid_upload_is_heard(kind, idle_service, pauses):
    with (
        connect(kind, idle_service.url, api_key=KEY) as client,
        pytest.raises(InvalidRequestError, match="larger than the limit"),
    ):
        client.upload(np.zeros((500, 100, 100)))
    assert pauses == []


@both
def test_a_service_that_is_down(kind, pauses):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        with connect(kind, url, max_retries=2) as client:
            assert (client.is_alive(), client.is_ready(), pauses) == (False, False, [])
            with pytest.raises(TransportError, match=f"{url} .ConnectError") as caught:
                client.list_datasets()
    assert isinstance(caught.value.__cause__, httpx.ConnectError)
    assert len(pauses) == 2


def test_a_service_that_is_silent():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with (
            Client(url, timeout=httpx.Timeout(60, read=0.05), max_retries=0) as client,
            pytest.raises(TransportError, match="Raise the client's `timeout`"),
        ):
            client.list_datasets()
