"""Forecasts from stored or given observations: the plain path, which blocks and caches nothing.

`app.forecasts.cache` takes shortcuts to the same replies. Nothing here writes to the database.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from fastapi import Response

import core
from app.datasets import snapshots
from app.datasets.snapshots import Snapshot
from app.errors import Conflict, Invalid
from app.forecasts import scenarios
from app.forecasts.history import ParsedHistory
from app.forecasts.options import Options
from app.forecasts.replies import Position, check_size, reply
from app.forecasts.schemas import ForecastQuery, Format
from app.http.context import RequestContext
from app.models.fitted import Current
from app.reading import read_times
from app.series import Timeline
from app.series.clocks import Ticks
from app.settings import Settings
from core.common import Array
from core.preprocessing.effects.covariates import Known

Window = tuple[Array, Ticks]
"""The values and times of consecutive steps of a dataset."""
ReadWindow = Callable[[int, int], Window]
"""Gives the steps from `start` up to `stop` of the model's dataset."""

_SEASON_ASSUMED = core.Notice(
    "season_assumed",
    "The model has a season or covariates and the history has no times, so it was taken to end at "
    "the dataset's last step. Give `times` to place it elsewhere.",
)


def check_query(settings: Settings, current: Current, query: ForecastQuery) -> int:
    """Refuses a query that the dataset cannot answer. Returns its origin."""
    model, length = current.fitted.model, current.data.steps
    origin = query.origin or length
    check_size(settings, model, query.options)
    if length < model.min_history:
        raise Conflict(
            f"The model looks back {model.min_history:,} steps, and only {length:,} are left in "
            "its dataset. Send the removed observations again, or fit a new model."
        )
    if not model.min_history <= origin <= length:
        raise Invalid(
            f"`origin` is {origin:,}, but must be from {model.min_history:,}, the steps that "
            f"the model looks back, to {length:,}, the steps that the dataset has."
        )
    return origin


def from_dataset(current: Current, origin: int, query: ForecastQuery, read: ReadWindow) -> Response:
    """Forecasts from the dataset's first `origin` steps, of which it reads only the last."""
    # Only intervals and gaps need more than the steps that the model looks back.
    model, data = current.fitted.model, current.data
    window = read(window_start(data, model.point_context, origin), origin)
    if query.options.uncertainty or np.isnan(window[0][-model.min_history :]).any():
        window = read(window_start(data, model.context, origin), origin)
    return from_window(current, window, origin, query)


def window_start(data: Snapshot, steps: int, origin: int) -> int:
    """Where to start reading to have `steps` steps before `origin`. Irregular times need more."""
    return max(origin - max(steps, 1 if data.frequency else Timeline.TAIL), 0)


def from_window(current: Current, window: Window, origin: int, query: ForecastQuery) -> Response:
    values, ticks = window
    position = current.data.timeline(ticks), origin
    forecast = compute(current, query.options, values, position)
    return reply(forecast, position, current, query.options, query.format)


def compute(
    current: Current, options: Options, history: Array, position: Position
) -> core.Forecast:
    """The forecast, under the dataset's covariates or a scenario. With covariates, it blocks."""
    (past, origin), scenario = position, options.scenario
    warnings = scenarios.scenario_warnings(current, scenario) if scenario else ()
    known = scenarios.known_for(current, past[-len(history) :], origin, options.horizon, scenario)
    try:
        forecast = _over_gaps(current, options, history, origin, known)
    except core.MissingCovariateError as error:
        raise scenarios.refusal(error, current, past.future(options.horizon)) from None
    return replace(forecast, notices=(*forecast.notices, *warnings)) if warnings else forecast


def _over_gaps(
    current: Current, options: Options, history: Array, origin: int, known: Known
) -> core.Forecast:
    """From an earlier origin, a covariate's gap may lie in the dataset's past, and is filled."""
    model = current.fitted.model
    try:
        return options.forecast(model, history, origin, known)
    except core.MissingCovariateError as error:
        observed = current.data.steps - origin
        if origin < 0 or error.ahead > observed:
            raise
    known, warning = scenarios.past_filled(known, slice(len(history), len(history) + observed))
    forecast = options.forecast(model, history, origin, known)
    return replace(forecast, notices=(*forecast.notices, warning))


def check_history(settings: Settings, model: core.Model, history: ParsedHistory) -> None:
    request = history.request
    check_size(settings, model, request.options)
    if request.times is not None and not history.steps:
        raise Invalid("`times` are those of a `history`. Give one, or leave them out.")
    if request.times is not None and len(request.times) != history.steps:
        raise Invalid(
            f"`times` has {len(request.times):,} entries and `history` has {history.steps:,} "
            "time steps. Give one time for each step."
        )


def locate(
    context: RequestContext, current: Current, history: ParsedHistory, read: ReadWindow
) -> Position:
    """Where a history lies in the dataset's time. It blocks only if the history has times."""
    data = current.data
    if history.request.times is None:
        return Timeline(np.array([history.steps - 1]), "integer", "1"), data.steps
    known = data.start
    last = data.timeline(read(data.steps - 1, data.steps)[1]) if data.steps else known
    times = read_times(history.request.times, last, data.reading_options.get("timezone"))
    if (current.fitted.model.seasonal or current.fitted.model.covariates) and not data.frequency:
        # Irregular times can only be placed by counting all of the dataset's.
        with context.database.read() as session:
            known = snapshots.read_times(session, data, 0, data.steps)
    return times, known.steps_to(times) + 1


def from_history(
    current: Current, history: ParsedHistory, position: Position, format: Format
) -> Response:
    fitted, request, (times, origin) = current.fitted, history.request, position
    if request.times is None and fitted.foresight.needed:
        times = current.data.start.at(np.arange(origin - len(history.values), origin))
    forecast = compute(current, request.options, history.values, (times, origin))
    if request.times is None and (fitted.model.seasonal or fitted.foresight.needed):
        forecast = replace(forecast, notices=(*forecast.notices, _SEASON_ASSUMED))
    return reply(forecast, position, current, request.options, format)
