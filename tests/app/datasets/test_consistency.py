"""Nobody sees half a change: not beside concurrent writers, and not after a crash."""

import io
import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import httpx
import numpy as np
import pytest

from tests.support.api import npy, ok, series
from tests.support.databases import query
from tests.support.processes import Service
from tests.support.waiting import until

pytestmark = pytest.mark.slow


def overwrite(api, path, values):
    file = io.BytesIO()
    np.savez(file, values=values, times=np.arange(len(values)))
    return api.post(f"{path}/observations?overwrite=true", content=file.getvalue())


def stored(api, path, **query):
    reply = api.get(f"{path}/values", params={"format": "npy", **query})
    assert reply.status_code == 200, reply.text
    return np.load(io.BytesIO(reply.content))


def test_writers_on_two_processes_take_turns_and_readers_see_whole_revisions(each_service):
    base = series(30, 40, 40)
    with Service(each_service.database_url, workers=0) as second, ThreadPoolExecutor(5) as threads:
        apis = each_service.api, second.api
        dataset = apis[0].upload(base)
        path = f"/v1/datasets/{dataset['id']}"
        # Its two lags lie in different chunks.
        model = apis[0].fit(dataset, method="als", lags=[1, 9], max_iter=2)
        unit = np.array(apis[0].read(model, "forecast")["mean"])

        def factor(found, of):
            number = round(float(np.median(found / of)))
            np.testing.assert_allclose(found, number * of, atol=1e-6)
            return number

        def forecast(api):
            return factor(np.array(api.read(model, "forecast")["mean"]), unit)

        def write(number):
            revision = ok(overwrite(apis[number % 2], path, number * base))["revision"]
            return number, revision, forecast(apis[1 - number % 2])

        writes = [threads.submit(write, number) for number in range(2, 18)]
        for api in itertools.cycle(apis):
            factor(stored(api, path), base)
            forecast(api)
            if all(each.done() for each in writes):
                break
        done = [each.result() for each in writes]
        revisions = {number: revision for number, revision, _ in done}
        assert sorted(revisions.values()) == list(range(2, 18))
        for number, revision, seen_next in done:
            assert factor(stored(apis[1], path, revision=revision), base) == number
            assert revisions[seen_next] >= revision


def test_concurrent_new_labels_are_all_kept(each_api):
    path = f"/v1/datasets/{each_api.upload(series(2, 1, 1))['id']}"

    def add(number):
        body = {"values": [[[number]]], "rows": [f"r{number}"], "columns": ["0"], "times": [1]}
        ok(each_api.post(f"{path}/observations?new_labels=true", json=body))

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(add, range(18)))
    found = ok(each_api.get(f"{path}/values"))
    assert dict(zip(found["rows"][1:], found["values"][1][1:], strict=True)) == {
        f"r{number}": [number] for number in range(18)
    }


def is_writing_chunks(url, log_bytes):
    if url.startswith("sqlite"):
        return log_size(url) > log_bytes + 2**22
    waiting = (
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() "
        "AND backend_xid IS NOT NULL AND query LIKE 'INSERT INTO dataset_chunks%'"
    )
    return query(url, waiting)


def log_size(url):
    log = Path(url.removeprefix("sqlite:///") + "-wal")
    return log.stat().st_size if url.startswith("sqlite") else 0


def test_a_kill_during_a_change_leaves_none_of_it(database_url):
    base = np.random.default_rng(0).normal(size=(5000, 40, 40))
    with Service(database_url, workers=0) as service, ThreadPoolExecutor(1) as thread:
        api = service.api
        dataset = ok(api.post("/v1/datasets", content=npy(base)), 201)
        path = f"/v1/datasets/{dataset['id']}"
        first = api.submit(dataset, method="als", alias="grid", refit_every=1)
        if database_url.startswith("sqlite"):
            query(database_url, "PRAGMA wal_checkpoint(TRUNCATE)")
        before = log_size(database_url)
        change = thread.submit(overwrite, api, path, base + 1)
        until(lambda: is_writing_chunks(database_url, before), what="the change to be under way")
        service.process.kill()
        with suppress(httpx.TransportError):
            pytest.fail(f"The change ended first: {change.result().text}")

    with Service(database_url, workers=0) as service:
        api = service.api
        assert ok(api.get(path)) == dataset
        np.testing.assert_array_equal(stored(api, path), base)
        assert ok(api.get("/v1/models"))["items"] == [first]
        assert query(database_url, "SELECT DISTINCT revision, replaced_in FROM dataset_chunks") == [
            (1, None)
        ]
        assert ok(overwrite(api, path, base + 1))["revision"] == 2
        np.testing.assert_array_equal(stored(api, path), base + 1)
        assert [each["dataset_revision"] for each in ok(api.get("/v1/models"))["items"]] == [2, 1]
