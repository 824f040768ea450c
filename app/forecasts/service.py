"""Forecasts from stored or given observations. Nothing here writes to the database."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import core
from app.datasets import chunks
from app.datasets.tables import Dataset
from app.errors import Invalid, OverLimit
from app.forecasts.schemas import History
from app.models.fitted import Fitted
from app.models.service import get_fitted
from app.reading import read_times
from app.schemas import Matrices, caveats
from app.series import Timeline
from app.web.context import Context
from core.base import Array
from core.notices import explosive

_SEASON_ASSUMED = core.Notice(
    "season_assumed",
    "The model is seasonal and the history has no times, so it was taken to end at the dataset's "
    "last step. Give `times` to place it elsewhere in the season.",
)


@dataclass(frozen=True, eq=False)
class Labelled:
    """A forecast with its times, and the dataset that names its rows and columns."""

    forecast: core.Forecast
    timeline: Timeline
    dataset: Dataset


def from_dataset(
    context: Context, model_id: str, horizon: int, levels: Sequence[float], origin: int | None
) -> Labelled:
    with context.database.read() as session:
        fitted, steps = context.services.fitted.get(session, context.workspace, model_id)
        model, dataset, end = fitted.model, fitted.dataset, origin or steps
        _check_size(context, fitted, horizon, levels)
        if not model.min_history <= end <= steps:
            raise Invalid(
                f"`origin` is {end:,}, but must be from {model.min_history:,}, the steps that "
                f"the model looks back, to {steps:,}, the steps that the dataset has."
            )
        # Only intervals and gaps need more than the steps that the model looks back.
        length = model.context if levels else model.min_history
        tail = chunks.read_tail(session, dataset, max(length, Timeline.TAIL), end)
        if not levels and np.isnan(tail.values[-length:]).any():
            tail = chunks.read_tail(session, dataset, max(model.context, Timeline.TAIL), end)
            length = model.context
    forecast = model.forecast(tail.values[-length:], horizon, levels, end)
    return Labelled(forecast, tail.timeline.future(horizon), dataset)


def from_history(context: Context, model_id: str, request: History) -> Labelled:
    with context.database.read() as session:
        fitted, steps = context.services.fitted.get(session, context.workspace, model_id)
        model, dataset = fitted.model, fitted.dataset
        _check_size(context, fitted, request.horizon, request.levels)
        history = _as_array(request.history, model.shape)
        if request.times is None:
            times, origin = Timeline.positions(len(history)), steps
        elif len(request.times) != len(history):
            raise Invalid(
                f"`times` has {len(request.times):,} entries and `history` has {len(history):,} "
                "time steps. Give one time for each step."
            )
        else:
            # Irregular times can only be placed by counting all of the dataset's.
            whole = model.seasonal and dataset.frequency is None
            known = chunks.read_steps(session, dataset, 0, steps if whole else 1).timeline
            times = read_times(request.times, known)
            origin = known.steps_to(times) + 1
    forecast = model.forecast(history, request.horizon, request.levels, origin)
    if model.seasonal and request.times is None:
        forecast = replace(forecast, notices=(*forecast.notices, _SEASON_ASSUMED))
    return Labelled(forecast, times.future(request.horizon), dataset)


def impulse_response(
    context: Context, model_id: str, row: str, column: str, horizon: int
) -> dict[str, Any]:
    """The fields of `schemas.ImpulseResponse`, with the array left as it is."""
    fitted = get_fitted(context, model_id)
    _check_size(context, fitted, horizon, ())
    model, rows, columns = fitted.model, fitted.dataset.rows, fitted.dataset.columns
    i, j = _position("row", row, rows), _position("column", column, columns)
    notices = [] if model.stable else [explosive(model.spectral_radius)]
    return {
        "shock": {"row": rows[i], "column": columns[j]},
        "rows": rows,
        "columns": columns,
        "response": model.impulse_response(i, j, horizon),
        "warnings": caveats(notices, rows, columns),
    }


def _check_size(context: Context, fitted: Fitted, horizon: int, levels: Sequence[float]) -> None:
    p1, p2 = fitted.model.shape
    size, limit = horizon * p1 * p2 * (1 + 2 * len(levels)), context.settings.max_forecast_values
    if size > limit:
        raise OverLimit(
            f"The reply would hold {size:,} values, and the limit is {limit:,}. "
            "Ask for a shorter `horizon` or fewer levels."
        )


def _as_array(history: Matrices, shape: tuple[int, int]) -> Array:
    mend = f"The model needs {shape[0]} × {shape[1]} matrices, oldest first."
    for t, matrix in enumerate(history):
        if len(matrix) != shape[0]:
            raise Invalid(f"`history[{t}]` has {len(matrix):,} rows. {mend}")
        for i, row in enumerate(matrix):
            if len(row) != shape[1]:
                raise Invalid(f"`history[{t}][{i}]` has {len(row):,} columns. {mend}")
    return np.array(history, dtype=np.float64)


def _position(axis: str, given: str, labels: list[str]) -> int:
    for names in (labels, [str(position) for position in range(len(labels))]):
        if given in names:
            return names.index(given)
    raise Invalid(
        f"`{axis}` is {given[:60]!r}, which is neither one of the dataset's {axis}s, such as "
        f"{labels[0][:60]!r}, nor a position from 0 to {len(labels) - 1}."
    )
