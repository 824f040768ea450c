"""An HTTP client with short forms of the steps that most tests take."""

import io
from typing import Any

import httpx
import numpy as np

from core.common import Array
from tests.support.waiting import until

Json = Any


def series(steps: int = 60, rows: int = 3, columns: int = 4, seed: int = 0) -> Array:
    """A stable autoregression."""
    values = np.random.default_rng(seed).normal(size=(steps, rows, columns))
    for t in range(1, steps):
        values[t] += 0.6 * values[t - 1]
    return values


def npy(values: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, values)
    return buffer.getvalue()


def ok(response: httpx.Response, status: int = 200) -> Json:
    """The JSON of a reply that must have this status."""
    assert response.status_code == status, response.text
    return response.json()


def refusal(response: httpx.Response, status: int = 422) -> str:
    """The `detail` of a reply that must be a problem with this status."""
    problem = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status
    return str(problem["detail"])


def codes(reply: Json) -> list[str]:
    return [warning["code"] for warning in reply["warnings"]]


def _path(job: Json) -> str:
    return f"/v1/{job['id'].partition('_')[0]}s/{job['id']}"


class Api(httpx.Client):
    def __init__(self, url: str, key: str | None = None, **options: Any) -> None:
        super().__init__(base_url=url, timeout=120, trust_env=False, **options)
        if key:
            self.headers["Authorization"] = f"Bearer {key}"

    def upload(self, values: Array, **fields: Json) -> Json:
        """The dataset made from an array and, as JSON, any other `fields`."""
        if not fields:
            return ok(self.post("/v1/datasets", content=npy(values)), 201)
        nested = np.where(np.isnan(values), np.array(None), values).tolist()
        return ok(self.post("/v1/datasets", json={"values": nested, **fields}), 201)

    def submit(self, dataset: Json, kind: str = "models", **spec: Json) -> Json:
        return ok(self.post(f"/v1/{kind}", json={"dataset_id": dataset["id"], **spec}), 202)

    def submit_endless(self, dataset: Json) -> Json:
        """A job that keeps one worker busy for many minutes, given a dataset of 1,000s of steps."""
        models = [{"method": "auto", "seed": seed} for seed in range(20)]
        return self.submit(dataset, "backtests", models=models, train_size=100, horizon=1000)

    def cancel(self, job: Json) -> Json:
        return ok(self.post(f"{_path(job)}/cancel"))

    def look(self, job: Json, wait: float = 0) -> Json:
        return ok(self.get(_path(job), params={"wait": wait}))

    def ended(self, job: Json) -> Json:
        def ending() -> Json:
            latest = self.look(job, wait=30)
            return latest["finished_at"] and latest

        return until(ending, seconds=300, what="the job to end")

    def computing(self, job: Json) -> None:
        """Waits until a worker's child is at work on the job."""
        idle = ("queued", "starting", "compiling")
        until(lambda: self.look(job)["progress"]["stage"] not in idle, 300, "the job to start")
        assert self.look(job)["status"] == "running"

    def fit(self, dataset: Json, **spec: Json) -> Json:
        """A model that has succeeded."""
        model = self.ended(self.submit(dataset, **spec))
        assert model["status"] == "succeeded", model["error"]
        return model

    def read(self, model: Json, part: str, **query: Any) -> Json:
        """Such as `read(model, "forecast", horizon=3)`."""
        return ok(self.get(f"/v1/models/{model['id']}/{part}", params=query))
