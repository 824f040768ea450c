"""A forecast as JSON or as a table."""

from collections.abc import Sequence

from fastapi import Response

import core
from app.errors import OverLimit
from app.forecasts.schemas import Format
from app.http.responses import ArrayResponse, csv_file
from app.memory import require
from app.models.fitted import Current
from app.schemas import format_warnings
from app.series import Timeline, long_csv
from app.settings import Settings

# Its arrays, the copies that computing them takes, and its text.
_MEMORY_PER_VALUE = 64


def check_size(
    settings: Settings, shape: Sequence[int], horizon: int, levels: Sequence[float] = ()
) -> None:
    """Refuses a forecast that is too large, and sets memory aside for any other."""
    require("forecast", _MEMORY_PER_VALUE * count_values(settings, shape, horizon, levels))


def count_values(
    settings: Settings, shape: Sequence[int], horizon: int, levels: Sequence[float] = ()
) -> int:
    """The values in a forecast, which must be within the limit."""
    rows, columns = shape
    size = horizon * rows * columns * (1 + 2 * len(levels))
    if size > settings.max_forecast_values:
        raise OverLimit(
            f"A forecast of {rows} × {columns} cells for {horizon:,} steps"
            f"{', with its intervals,' if levels else ''} holds {size:,} values, and the limit is "
            f"{settings.max_forecast_values:,}. Ask for a shorter `horizon` or fewer levels, or "
            "raise KRONCAST_MAX_FORECAST_VALUES."
        )
    return size


def reply(forecast: core.Forecast, times: Timeline, current: Current, format: Format) -> Response:
    rows, columns = current.data.rows, current.data.columns
    warnings = (*forecast.notices, *current.warnings)
    if format == "json":
        return ArrayResponse(
            {
                "model_id": current.fitted.id,
                "times": times.labels(),
                "rows": rows,
                "columns": columns,
                "mean": forecast.mean,
                "intervals": [vars(interval) for interval in forecast.intervals],
                "warnings": format_warnings(warnings, rows, columns),
            }
        )
    values = {"mean": forecast.mean}
    for interval in forecast.intervals:
        values[f"lower_{interval.level:.15g}"] = interval.lower
        values[f"upper_{interval.level:.15g}"] = interval.upper
    response = csv_file(long_csv(times, rows, columns, values), "forecast")
    if warnings:
        # A table has no place for warnings, and an explosive forecast must not pass unmarked.
        response.headers["Kroncast-Warnings"] = ", ".join(n.code for n in warnings)
    return response
