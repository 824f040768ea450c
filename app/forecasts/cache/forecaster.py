"""Answers each forecast request by the cheapest path that is exact."""

import asyncio
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import numpy as np
from fastapi import Response
from starlette.concurrency import run_in_threadpool

from app.caching import Cache
from app.datasets.snapshots import Snapshot
from app.forecasts import service
from app.forecasts.cache.inline import is_small, takes_turns
from app.forecasts.cache.steps import StepCache
from app.forecasts.cache.times import locate_iso_times
from app.forecasts.cache.versions import Versions, version_of
from app.forecasts.history import PIECE_BYTES, ParsedHistory, read_history
from app.forecasts.options import Options
from app.forecasts.replies import Position
from app.forecasts.schemas import ForecastQuery, Format
from app.http.context import RequestContext
from app.http.responses import JSON
from app.models.aliases import is_alias
from app.models.fitted import Current, FittedModels
from app.storage.database import Database
from app.watching.watcher import Watcher
from core import Notice
from core.common import Array


class CachedForecaster:
    """Tries a cached reply, then the event loop, then the plain path in a thread."""

    def __init__(
        self, database: Database, models: FittedModels, watcher: Watcher, max_bytes: int
    ) -> None:
        self._models = models
        self._watcher = watcher
        self._versions = Versions(database)
        self._steps = StepCache(database, max_bytes // 2)
        self._replies = Cache[bytes](max_bytes // 8 * 3)
        # Without their models, which `FittedModels` alone keeps alive.
        self._states = Cache[tuple[Snapshot, tuple[Notice, ...], str]](max_bytes // 8)
        self._turn = asyncio.Lock()

    async def current(self, workspace: str, name: str) -> Current:
        """As `FittedModels.read`, but a model and a revision that were seen need no thread."""
        fitted, version = self._models.cached(workspace, name), None
        if fitted:
            version = await self._versions.of_id(name)
        elif is_alias(name) and (version := await self._versions.of_alias(workspace, name)):
            fitted = self._models.cached(workspace, version.partition(" ")[0])
        if fitted and (state := self._states.get(version)):
            return Current(fitted, *state)
        return await run_in_threadpool(self._read_current, workspace, name)

    async def from_dataset(
        self, context: RequestContext, name: str, query: ForecastQuery
    ) -> Response:
        return await self._from_stored(context, await self.current(context.workspace, name), query)

    async def _from_stored(
        self, context: RequestContext, current: Current, query: ForecastQuery
    ) -> Response:
        cacheable = query.origin is None and query.format == "json" and not query.options.scenario
        key = (version_of(current), query.options) if cacheable else None
        if key and (body := self._replies.get(key)):
            return Response(body, media_type=JSON)

        origin = service.check_query(context.settings, current, query)
        if origin == current.data.steps:
            # An earlier origin must not be told of the steps after it.
            known = self._watcher.known(current)
            current = known or await run_in_threadpool(self._watcher.checked, current)
        if window := self._inline_window(current, origin, query):
            response = service.from_window(current, window, origin, query)
        else:
            read = partial(self._steps.read, current.data)
            work = partial(service.from_dataset, current, origin, query, read)
            response = await self._in_thread(current, query.options, work)
        if key:
            self._replies.put(key, bytes(response.body), len(response.body))
        return response

    async def from_history(
        self, context: RequestContext, current: Current, data: bytes, format: Format
    ) -> Response:
        """`data` is the request's JSON."""
        model, depth = current.fitted.model, context.settings.max_json_depth
        if len(data) <= PIECE_BYTES:
            history = read_history(data, model, depth)
        else:
            history = await run_in_threadpool(read_history, data, model, depth)
        service.check_history(context.settings, model, history)
        if not history.steps:
            query = history.request.as_query(format)
            return await self._from_stored(context, current, query)
        position = await self._locate(context, current, history)
        small = is_small(model, history.request.options)
        if small and format == "json" and not _has_gaps(history.values):
            return service.from_history(current, history, position, format)
        work = partial(service.from_history, current, history, position, format)
        return await self._in_thread(current, history.request.options, work)

    def close(self) -> None:
        self._versions.close()

    async def _in_thread(
        self, current: Current, options: Options, work: Callable[[], Response]
    ) -> Response:
        async with self._turn if takes_turns(current.fitted.model, options) else nullcontext():
            return await run_in_threadpool(work)

    def _read_current(self, workspace: str, name: str) -> Current:
        current = self._models.read(workspace, name)
        state = (current.data, current.warnings, current.failed_refit)
        size = sum(len(warning.message) for warning in current.warnings)
        self._states.put(version_of(current), state, size)
        self._versions.connect()
        return current

    def _inline_window(
        self, current: Current, origin: int, query: ForecastQuery
    ) -> service.Window | None:
        """The steps for a forecast on the event loop: a small one, from cached steps, no gaps."""
        model = current.fitted.model
        if query.format != "json" or not is_small(model, query.options):
            return None
        steps = model.context if query.options.uncertainty else model.point_context
        start = service.window_start(current.data, steps, origin)
        window = self._steps.cached(current.data, start, origin)
        return window if window and not _has_gaps(window[0]) else None

    async def _locate(
        self, context: RequestContext, current: Current, history: ParsedHistory
    ) -> Position:
        times = history.request.times
        read = partial(self._steps.read, current.data)
        locate = partial(service.locate, context, current, history, read)
        if times is None:
            return locate()
        position = locate_iso_times(times, current.data.start)
        return position or await run_in_threadpool(locate)


def _has_gaps(values: Array) -> bool:
    # On a few steps, `any` takes four times as long.
    return bool(np.count_nonzero(np.isnan(values)))
