import pytest

from tests.support.api import npy, refusal, series
from tests.support.processes import Service


@pytest.fixture(scope="module")
def strict(new_database):
    limits = {"max_body_bytes": 10_000, "max_dataset_values": 800, "max_fit_bytes": 100}
    with Service(new_database(), workers=0, **limits) as service:
        yield service.api


@pytest.mark.parametrize("path", ["/v1/datasets", "/v1/models"])
def test_a_long_body_is_refused_whether_declared_or_chunked(strict, path):
    for body in (b" " * 10_001, iter([b" " * 6000] * 2)):
        assert "10,000 bytes" in refusal(strict.post(path, content=body), 413)


def test_a_dataset_cannot_start_or_grow_past_the_limit(strict):
    refusal(strict.post("/v1/datasets", content=npy(series(70))), 413)
    path = f"/v1/datasets/{strict.upload(series(60))['id']}/observations"
    assert "room for 6" in refusal(strict.post(path, content=npy(series(7))), 413)


def test_a_fit_that_needs_too_much_memory_is_not_queued(strict):
    body = {"dataset_id": strict.upload(series())["id"]}
    for path in ("/v1/models", "/v1/backtests"):
        assert "memory" in refusal(strict.post(path, json=body), 413)


def test_a_huge_forecast_is_refused(api):
    model = api.fit(api.upload(series(20, 20, 20)), method="als")
    huge = api.get(f"/v1/models/{model['id']}/forecast?horizon=5000&level=95")
    assert "6,000,000 values" in refusal(huge, 413)
