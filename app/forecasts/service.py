"""Forecasts from stored or given observations. Nothing here writes to the database.

A small forecast takes less time than handing it to a thread, so it is made on the event loop
whenever its observations are at hand.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from fastapi import Response
from starlette.concurrency import run_in_threadpool

import core
from app.datasets import chunks
from app.datasets.recent import Steps
from app.datasets.tables import Dataset
from app.errors import Invalid
from app.forecasts.history import PIECE_BYTES, Given, read_history
from app.forecasts.replies import check_size, reply
from app.forecasts.schemas import ForecastQuery, Format
from app.forecasts.times import Place, recognised
from app.models.fitted import Fitted
from app.reading import read_times
from app.series import Timeline
from app.web.context import Context
from app.web.responses import JSON

# Within all of these, a forecast and its reply take a few milliseconds at most.
_SMALL_PRODUCTS = 64
_SMALL_VALUES = 10_000
_SMALL_OPERATIONS = 5_000_000
_INTERVAL_COST = 8

_SEASON_ASSUMED = core.Notice(
    "season_assumed",
    "The model is seasonal and the history has no times, so it was taken to end at the dataset's "
    "last step. Give `times` to place it elsewhere in the season.",
)


async def from_dataset(context: Context, model_id: str, query: ForecastQuery) -> Response:
    services = context.services
    fitted, length = await services.models.current(context.workspace, model_id)
    # Steps are only ever added, so their number says which ones a reply was made from.
    key = (model_id, length, query.horizon, *query.level)
    reusable = query.origin is None and query.format == "json"
    if reusable and (body := services.replies.get(key)):
        return Response(body, media_type=JSON)

    model, end = fitted.model, query.origin or length
    check_size(context.settings, model.shape, query.horizon, query.level)
    if not model.min_history <= end <= length:
        raise Invalid(
            f"`origin` is {end:,}, but must be from {model.min_history:,}, the steps that "
            f"the model looks back, to {length:,}, the steps that the dataset has."
        )
    tail = None
    if query.format == "json" and _is_small(model, query.horizon, query.level):
        start = _start(fitted, model.context if query.level else model.min_history, end)
        tail = services.steps.at_hand(fitted.dataset, start, end)
    if tail and not np.isnan(tail[0]).any():
        response = _from_tail(fitted, tail, end, query)
    else:
        response = await run_in_threadpool(_from_stored, context, fitted, end, length, query)
    if reusable:
        services.replies.put(key, bytes(response.body), len(response.body))
    return response


def _from_stored(
    context: Context, fitted: Fitted, end: int, length: int, query: ForecastQuery
) -> Response:
    def last(steps: int) -> Steps:
        return context.services.steps.read(fitted.dataset, _start(fitted, steps, end), end, length)

    # Only intervals and gaps need more than the steps that the model looks back.
    model = fitted.model
    tail = last(model.min_history)
    if query.level or np.isnan(tail[0][-model.min_history :]).any():
        tail = last(model.context)
    return _from_tail(fitted, tail, end, query)


def _start(fitted: Fitted, steps: int, end: int) -> int:
    """Where to start reading for the last so many steps. Irregular times may need more."""
    return max(end - max(steps, 1 if fitted.dataset.frequency else Timeline.TAIL), 0)


def _from_tail(fitted: Fitted, tail: Steps, end: int, query: ForecastQuery) -> Response:
    values, ticks = tail
    forecast = fitted.model.forecast(values, query.horizon, query.level, end)
    times = fitted.dataset.timeline(ticks).future(query.horizon)
    return reply(forecast, times, fitted.dataset, query.format)


async def from_history(
    context: Context, fitted: Fitted, length: int, data: bytes, format: Format
) -> Response:
    """`data` is the request's JSON, and `length` the dataset's."""
    model, depth = fitted.model, context.settings.max_json_depth
    if len(data) <= PIECE_BYTES:
        given = read_history(data, model, depth)
    else:
        given = await run_in_threadpool(read_history, data, model, depth)
    request = given.request
    check_size(context.settings, model.shape, request.horizon, request.levels)
    if request.times is not None and len(request.times) != given.steps:
        raise Invalid(
            f"`times` has {len(request.times):,} entries and `history` has {given.steps:,} "
            "time steps. Give one time for each step."
        )
    place = _place_quickly(fitted.dataset, length, given)
    place = place or await run_in_threadpool(_place, context, fitted, length, request.times or ())
    plain = format == "json" and not np.isnan(given.values).any()
    if plain and _is_small(model, request.horizon, request.levels):
        return _from_given(fitted, given, place, format)
    return await run_in_threadpool(_from_given, fitted, given, place, format)


def _place_quickly(dataset: Dataset, length: int, given: Given) -> Place | None:
    if given.request.times is None:
        return Timeline(np.array([given.steps - 1]), "integer", "1"), length
    return recognised(given.request.times, dataset.timeline([dataset.first_tick]))


def _place(
    context: Context, fitted: Fitted, length: int, given: Sequence[str | int | float]
) -> Place:
    dataset = fitted.dataset
    _, last = context.services.steps.read(dataset, length - 1, length, length)
    times = read_times(given, dataset.timeline(last))
    known = dataset.timeline([dataset.first_tick])
    if fitted.model.seasonal and dataset.frequency is None:
        # Irregular times can only be placed by counting all of the dataset's.
        with context.database.read() as session:
            known = chunks.read_timeline(session, dataset)
    return times, known.steps_to(times) + 1


def _from_given(fitted: Fitted, given: Given, place: Place, format: Format) -> Response:
    model, request, (times, origin) = fitted.model, given.request, place
    forecast = model.forecast(given.values, request.horizon, request.levels, origin)
    if model.seasonal and request.times is None:
        forecast = replace(forecast, notices=(*forecast.notices, _SEASON_ASSUMED))
    return reply(forecast, times.future(request.horizon), fitted.dataset, format)


def _is_small(model: core.Model, horizon: int, levels: Sequence[float]) -> bool:
    rows, columns = model.shape
    steps = model.context if levels else model.min_history
    products = horizon * (len(model.terms) + len(model.own_lags))
    if levels:
        products *= _INTERVAL_COST
    return (
        products <= _SMALL_PRODUCTS
        and max(horizon * (1 + 2 * len(levels)), steps // 4) * rows * columns <= _SMALL_VALUES
        and products * rows * columns * (rows + columns) <= _SMALL_OPERATIONS
    )
