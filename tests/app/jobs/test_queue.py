"""Jobs between submission and their end, with the API and the workers in separate processes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import npy, ok, refusal, series
from tests.support.processes import Kroncast, Service


@pytest.mark.slow
def test_jobs_wait_for_a_worker_and_use_the_steps_that_they_were_submitted_with(database_url):
    with Service(database_url, workers=0, max_waiting_jobs=2) as service:
        api = service.api
        dataset = api.upload(series())
        body, key = {"dataset_id": dataset["id"], "method": "als"}, {"Idempotency-Key": "fit"}
        model = ok(api.post("/v1/models", json=body, headers=key), 202)
        unwanted = api.submit(dataset, method="als")
        assert ok(api.post("/v1/models?wait=0.05", json=body, headers=key), 202) == model
        assert "still queued" in refusal(api.get(f"/v1/models/{model['id']}/coefficients"), 409)

        full = api.post("/v1/models", json=body)
        assert "2 jobs are already waiting" in refusal(full, 429)
        assert full.headers["Retry-After"].isdigit()
        assert 'kroncast_jobs{status="queued"} 2.0' in api.get("/metrics").text

        # More requests wait than the server has threads, and it still serves the next.
        with ThreadPoolExecutor(50) as threads:
            waiting = [threads.submit(api.look, unwanted, wait=60) for _ in range(50)]
            ok(api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(series(seed=1))))
            ok(api.post(f"/v1/models/{unwanted['id']}/cancel"))
            assert {future.result(timeout=50)["status"] for future in waiting} == {"cancelled"}

        with Kroncast("worker", database_url=database_url):
            assert api.ended(model)["status"] == "succeeded"
            twin = api.fit(dataset, method="als", train_size=60)
        assert api.read(model, "coefficients") == api.read(twin, "coefficients")
        assert api.look(unwanted)["started_at"] is None
