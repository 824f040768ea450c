import gzip
import json
import socket
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPResponse

import numpy as np
import pytest

from tests.support.api import Api, npy, ok, refusal, series
from tests.support.processes import Service

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def strict(new_database):
    limits = {
        "max_body_bytes": 10_000,
        "max_dataset_values": 800,
        "max_labels": 10,
        "max_json_depth": 5,
        "max_fit_bytes": 100,
    }
    with Service(new_database(), workers=0, **limits) as service:
        yield service.api


@pytest.fixture(scope="module")
def dataset(api):
    return api.upload(series(20, 20, 20))


@pytest.fixture(scope="module")
def forecast(api, dataset):
    return f"/v1/models/{api.fit(dataset, method='als', max_iter=3)['id']}/forecast"


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/models"])
def test_a_long_body_is_refused_whether_declared_or_chunked(strict, path):
    for body in (b" " * 10_001, iter([b" " * 6000] * 2)):
        assert "10,000 bytes" in refusal(strict.post(path, content=body), 413)


def test_the_limit_holds_for_forms_and_once_decompressed(strict):
    refusal(strict.post("/v1/datasets", files={"file": b" " * 10_001}), 413)
    for headers in ({}, {"Content-Encoding": "gzip"}):
        packed = gzip.compress(b"1," * 10_000)
        refusal(strict.post("/v1/datasets", content=packed, headers=headers), 413)


def test_a_refusal_does_not_wait_for_the_body(api, forecast, guarded):
    def status(api, path, length):
        with socket.create_connection(("127.0.0.1", api.base_url.port), timeout=120) as link:
            head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
            link.sendall(head.encode())
            return int(link.recv(100).split()[1])

    assert status(api, "/v1/datasets", 512 * 2**20 + 1) == 413
    assert status(api, forecast, 512 * 2**20 + 1) == 413
    assert status(api, "/v1/models", 2**20) == status(api, "/v1/backtests", 2**20) == 413
    assert status(guarded.api, "/v1/datasets", 2**20) == 401


def test_an_endless_url_or_header_is_refused(api):
    def exchange(head):
        with socket.create_connection(("127.0.0.1", api.base_url.port), timeout=120) as link:
            link.sendall(head)
            reply = HTTPResponse(link)
            reply.begin()
            assert reply.getheader("Content-Type") == "application/problem+json"
            return reply.status, json.load(reply)["detail"]

    long_url = exchange(b"GET /v1/models?cursor=%b HTTP/1.1\r\n\r\n" % (b"a" * 2**16))
    assert long_url == exchange(b"GET /healthz HTTP/1.1\r\nCookie: ".ljust(2**20 + 1, b"a"))
    assert long_url[0] == 400
    assert "64 KiB" in long_url[1]


def test_a_dataset_cannot_start_or_grow_past_the_limit(strict):
    refusal(strict.post("/v1/datasets", content=npy(series(70))), 413)
    refusal(strict.post("/v1/datasets", content=npy(series(2, 11, 1))), 413)
    diagonal = "time,row,column,value\n" + "".join(f"{n},r{n},c{n},1\n" for n in range(10))
    refusal(strict.post("/v1/datasets", content=diagonal), 413)
    path = f"/v1/datasets/{strict.upload(series(60))['id']}/observations"
    assert "room for 6" in refusal(strict.post(path, content=npy(series(7))), 413)


def test_deep_json_is_refused_on_every_route(api, strict, forecast):
    def nested(depth):
        return {"content": b'{"values":' + b"[" * depth + b"]" * depth + b"}", "headers": JSON}

    for path in ("/v1/datasets", "/v1/models", "/v1/backtests", forecast):
        assert "32 levels" in refusal(api.post(path, **nested(100_000)))
    assert "5 levels" in refusal(strict.post("/v1/models", **nested(5)))
    assert "levels" not in refusal(strict.post("/v1/models", **nested(4)))


def test_a_fit_that_needs_too_much_memory_is_not_queued(strict):
    body = {"dataset_id": strict.upload(series())["id"]}
    for path in ("/v1/models", "/v1/backtests"):
        assert "KRONCAST_MAX_FIT_BYTES" in refusal(strict.post(path, json=body), 413)
        assert ok(strict.get(path))["items"] == []


def test_a_huge_forecast_is_refused_counting_its_intervals(api, forecast):
    history = {"history": np.ones((1, 20, 20)).tolist(), "horizon": 5000, "levels": [95]}
    for huge in (api.get(f"{forecast}?horizon=5000&level=95"), api.post(forecast, json=history)):
        assert "6,000,000 values" in refusal(huge, 413)


@pytest.mark.parametrize(
    ("fields", "setting"),
    [
        ({"lags": list(range(1, 26))}, "MAX_LAGS"),
        ({"lags": [1, 100_001]}, "MAX_LOOKBACK_STEPS"),
        ({"season_length": 100_001}, "MAX_LOOKBACK_STEPS"),
    ],
)
def test_lags_and_seasons_are_limited(api, dataset, fields, setting):
    body = {"dataset_id": dataset["id"]}
    assert setting in refusal(api.post("/v1/models", json=body | fields))
    in_backtest = refusal(api.post("/v1/backtests", json=body | {"models": [{}, fields]}))
    assert in_backtest.startswith("In `models[1]`")
    assert setting in in_backtest


def test_a_frequency_whose_season_is_too_long_suggests_none(api):
    times = [f"2024-01-01T00:00:00.{10 * step:06}" for step in range(60)]
    dataset = api.upload(series(), times=times)
    assert dataset["season_length"] > 2**31
    assert api.fit(dataset, method="als")["spec"]["season_length"] is None


def test_a_backtest_is_limited_in_fits_and_in_values(api):
    def submit(values, **fields):
        body = {"dataset_id": api.upload(values)["id"], "train_size": 20, **fields}
        return refusal(api.post("/v1/backtests", json=body), 413)

    assert "100,020 fits" in submit(series(5021, 1, 1), models=[{}] * 20, refit=True)
    assert "6,560,000 values" in submit(series(420, 20, 20), horizon=400, levels=[*range(50, 70)])


@pytest.mark.slow
def test_no_race_passes_the_limit_on_waiting_jobs(database_url):
    settings = {"max_waiting_jobs": 5, "api_keys": "ann:first-key,bob:second-key"}
    with (
        Service(database_url, workers=0, **settings) as service,
        Api(service.url, "first-key") as ann,
        Api(service.url, "second-key") as bob,
        ThreadPoolExecutor(12) as threads,
    ):
        # On different datasets, or each dataset's lock would make them take turns anyway.
        bodies = [json.dumps({"dataset_id": ann.upload(series())["id"]}) for _ in range(12)]

        def race():
            replies = list(
                threads.map(lambda b: ann.post("/v1/models", content=b, headers=JSON), bodies)
            )
            for reply in replies:
                if not reply.is_success:
                    assert "5 jobs" in refusal(reply, 429)
                    assert int(reply.headers["Retry-After"]) > 0
            return [reply.json() for reply in replies if reply.is_success]

        accepted = race()
        assert len(accepted) == 5
        bob.submit(bob.upload(series()))
        for job in accepted:
            ann.cancel(job)
            assert len(race()) == 1
