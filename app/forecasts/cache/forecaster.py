"""Answers each forecast request by the cheapest path that is exact."""

from functools import partial

import numpy as np
from fastapi import Response
from starlette.concurrency import run_in_threadpool

from app.caching import Cache
from app.forecasts import service
from app.forecasts.cache.inline import is_small
from app.forecasts.cache.lengths import DatasetLengths
from app.forecasts.cache.steps import StepCache
from app.forecasts.cache.times import locate_iso_times
from app.forecasts.history import PIECE_BYTES, ParsedHistory, read_history
from app.forecasts.schemas import ForecastQuery, Format
from app.http.context import RequestContext
from app.http.responses import JSON
from app.models.fitted import Fitted, FittedModels
from app.storage.database import Database


class CachedForecaster:
    """Tries a cached reply, then the event loop, then the plain path in a thread."""

    def __init__(self, database: Database, models: FittedModels, max_bytes: int) -> None:
        self._models = models
        self._lengths = DatasetLengths(database)
        self._steps = StepCache(database, max_bytes // 2)
        self._replies = Cache[bytes](max_bytes // 2)

    async def current(self, workspace: str, model_id: str) -> tuple[Fitted, int]:
        """As `FittedModels.read`, but a cached model needs no thread."""
        fitted = self._models.cached(workspace, model_id)
        if fitted and (length := await self._lengths.of(model_id)):
            return fitted, length
        return await run_in_threadpool(self._read_model, workspace, model_id)

    async def from_dataset(
        self, context: RequestContext, model_id: str, query: ForecastQuery
    ) -> Response:
        fitted, length = await self.current(context.workspace, model_id)
        # Steps are only ever added, so their number says which ones a reply was made from.
        key = (model_id, length, query.horizon, *query.level)
        cacheable = query.origin is None and query.format == "json"
        if cacheable and (body := self._replies.get(key)):
            return Response(body, media_type=JSON)

        origin = service.check_query(context.settings, fitted.model, length, query)
        if window := self._inline_window(fitted, origin, query):
            response = service.from_window(fitted, window, origin, query)
        else:
            read = partial(self._steps.read, fitted.dataset, length)
            response = await run_in_threadpool(service.from_dataset, fitted, origin, query, read)
        if cacheable:
            self._replies.put(key, bytes(response.body), len(response.body))
        return response

    async def from_history(
        self, context: RequestContext, fitted: Fitted, length: int, data: bytes, format: Format
    ) -> Response:
        """`data` is the request's JSON, and `length` the dataset's."""
        model, depth = fitted.model, context.settings.max_json_depth
        if len(data) <= PIECE_BYTES:
            history = read_history(data, model, depth)
        else:
            history = await run_in_threadpool(read_history, data, model, depth)
        service.check_history(context.settings, model, history)
        position = await self._locate(context, fitted, length, history)
        small = is_small(model, history.request.horizon, history.request.levels)
        if small and format == "json" and not np.isnan(history.values).any():
            return service.from_history(fitted, history, position, format)
        return await run_in_threadpool(service.from_history, fitted, history, position, format)

    def close(self) -> None:
        self._lengths.close()

    def _read_model(self, workspace: str, model_id: str) -> tuple[Fitted, int]:
        found = self._models.read(workspace, model_id)
        self._lengths.connect()
        return found

    def _inline_window(
        self, fitted: Fitted, origin: int, query: ForecastQuery
    ) -> service.Window | None:
        """The steps for a forecast on the event loop: a small one, from cached steps, no gaps."""
        model = fitted.model
        if query.format != "json" or not is_small(model, query.horizon, query.level):
            return None
        steps = model.context if query.level else model.point_context
        start = service.window_start(fitted, steps, origin)
        window = self._steps.cached(fitted.dataset, start, origin)
        return window if window and not np.isnan(window[0]).any() else None

    async def _locate(
        self, context: RequestContext, fitted: Fitted, length: int, history: ParsedHistory
    ) -> service.Position:
        dataset, times = fitted.dataset, history.request.times
        read = partial(self._steps.read, dataset, length)
        locate = partial(service.locate, context, fitted, length, history, read)
        if times is None:
            return locate()
        position = locate_iso_times(times, dataset.timeline([dataset.first_tick]))
        return position or await run_in_threadpool(locate)
