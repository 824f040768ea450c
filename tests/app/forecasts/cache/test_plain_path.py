"""A running service, with every fast path on, gives the bytes that the plain path gives."""

import asyncio
import itertools

import numpy as np
import orjson
import pytest
from fastapi.responses import StreamingResponse

from app.datasets.snapshots import read_steps
from app.forecasts import service
from app.forecasts.history import read_history
from app.forecasts.schemas import ForecastQuery
from app.http.context import RequestContext, Services
from app.models.fitted import FittedModels
from app.settings import Settings
from app.watching.watcher import Watcher
from tests.support.api import npy, ok, series
from tests.support.databases import connect

STEPS = 90
# 68 steps fill a stored chunk, so windows lie in one chunk or across two.
SHAPE = (10, 12)
DAYS = (np.datetime64("2024-01-01") + np.arange(STEPS + 1)).astype(str).tolist()
SPECS = {
    "two lags": {"lags": [1, 2]},
    "seasonal": {"preprocess": {"seasonal_means": True, "difference": True}},
    "auto": {"method": "auto", "lags": [1], "preprocess": {"center": True}},
}


class PlainPath:
    """Loads the model for each request, and forecasts from all steps before the origin."""

    def __init__(self, database, model):
        self.context = RequestContext("default", Services(Settings(), database))
        self.current = FittedModels(database, 1).read("default", model["id"])

    def read(self, _start, stop):
        with self.context.database.read() as session:
            stored = read_steps(session, self.current.data, 0, stop)
        return stored.values, stored.timeline.ticks

    def get(self, query):
        query = ForecastQuery(**query)
        origin = service.check_query(self.context.settings, self.current, query)
        current = self.current
        if origin == current.data.steps:
            current = Watcher(self.context.database, 1).checked(current)
        return body_of(service.from_dataset(current, origin, query, self.read))

    def post(self, data):
        history = read_history(
            data, self.current.fitted.model, self.context.settings.max_json_depth
        )
        position = service.locate(self.context, self.current, history, self.read)
        return body_of(service.from_history(self.current, history, position, "json"))


def body_of(response):
    async def streamed():
        return b"".join([chunk async for chunk in response.body_iterator])

    return asyncio.run(streamed()) if isinstance(response, StreamingResponse) else response.body


@pytest.mark.parametrize("spec", SPECS)
def test_fast_paths_give_what_the_plain_path_gives(each_service, spec):
    api, values = each_service.api, series(STEPS + 1, *SHAPE)
    values[79, 0, 0] = np.nan
    dataset = api.upload(values[:STEPS], times=DAYS[:STEPS])
    model = api.fit(dataset, **{"method": "als", "max_iter": 3, **SPECS[spec]})
    path = f"/v1/models/{model['id']}/forecast"
    queries = [
        *({"origin": origin} for origin in (30, 68, 69, 80, 81)),
        *({"horizon": h, "level": levels} for h in (1, 2, 70) for levels in ([], [80], [80, 95])),
        {"origin": 69, "level": [80]},
        *({"quantile": [quantile]} for quantile in (0.2, 0.8)),
        {"format": "csv", "level": [80]},
    ]
    histories = [
        orjson.dumps({"history": values[part].tolist(), "times": times, "levels": levels})
        for part, levels in itertools.product((slice(10, 15), slice(0, 81)), ([], [80]))
        for times in (None, DAYS[part])
    ]
    as_json = {"Content-Type": "application/json"}

    def compare():
        with connect(each_service.database_url) as database:
            plain = PlainPath(database, model)
            # Each request goes twice: the first fills the caches that answer the second.
            for query in queries:
                replies = [api.get(path, params=query).content for _ in range(2)]
                assert replies == 2 * [plain.get(query)], query
            for data in histories:
                replies = [api.post(path, content=data, headers=as_json).content for _ in range(2)]
                assert replies == 2 * [plain.post(data)]

    compare()
    ok(api.post(f"/v1/datasets/{dataset['id']}/observations", content=npy(values[STEPS:])))
    compare()
