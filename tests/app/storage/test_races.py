"""Requests that arrive together."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.support.api import npy, ok, refusal, series
from tests.support.databases import row_counts


def together(send, times):
    with ThreadPoolExecutor(times) as threads:
        return list(threads.map(send, range(times)))


@pytest.mark.slow
def test_concurrent_appends_lose_nothing(each_api):
    # Ten steps of this size fill a chunk, so the appends rewrite some chunks and begin others.
    dataset = each_api.upload(np.zeros((2, 20, 40)))
    path = f"/v1/datasets/{dataset['id']}"

    def append(n):
        steps = npy(np.full((3, 20, 40), n + 1.0))
        return ok(each_api.post(f"{path}/observations", content=steps))["shape"][0]

    assert sorted(together(append, 16)) == list(range(5, 51, 3))
    stored = ok(each_api.get(f"{path}/values"))
    blocks = np.reshape(stored["values"][2:], (16, -1))
    assert stored["times"] == list(range(50))
    assert sorted(blocks.min(axis=1)) == sorted(blocks.max(axis=1)) == list(range(1, 17))


@pytest.mark.parametrize("what", ["datasets", "models", "backtests", "observations"])
def test_a_repeated_idempotency_key_takes_effect_once(each_service, what):
    api, url = each_service.api, each_service.database_url
    dataset = api.upload(series())
    job = {"dataset_id": dataset["id"]}
    path, request = {
        "datasets": ("", {"content": npy(series())}),
        "models": ("", {"json": {**job, "method": "als"}}),
        "backtests": ("", {"json": {**job, "models": [{"method": "als"}]}}),
        "observations": (f"datasets/{dataset['id']}/", {"content": npy(series(5))}),
    }[what]
    key = {"Idempotency-Key": f"{what} of {dataset['id']}"}
    before = row_counts(url)

    replies = together(lambda _: api.post(f"/v1/{path}{what}", headers=key, **request), 12)

    assert all(reply.is_success for reply in replies)
    assert len({reply.json()["id"] for reply in replies}) == 1
    if what == "observations":
        assert ok(api.get(f"/v1/datasets/{dataset['id']}"))["shape"][0] == 65
    else:
        assert row_counts(url)[what] == before[what] + 1
    other = api.post("/v1/datasets", headers=key, content=npy(series(seed=1)))
    assert "already used for a different request" in refusal(other)


@pytest.mark.slow
def test_deleting_a_dataset_among_submissions_and_appends_leaves_no_orphan(each_service):
    api, url = each_service.api, each_service.database_url
    before = row_counts(url)
    for _ in range(4):
        dataset = api.upload(series())
        path = f"/v1/datasets/{dataset['id']}"

        def send(n, dataset=dataset, path=path):
            if n == 7:
                return api.delete(f"{path}?cascade=true")
            if n % 3 == 0:
                return api.post(f"{path}/observations", content=npy(series(5)))
            return api.post(
                "/v1/models?wait=30", json={"dataset_id": dataset["id"], "method": "als"}
            )

        assert {reply.status_code for reply in together(send, 12)} <= {200, 202, 204, 404}
    assert row_counts(url) == before
