"""A forecast as JSON or as a table."""

from collections.abc import Sequence

from fastapi import Response

import core
from app.errors import OverLimit
from app.forecasts.options import Options
from app.forecasts.schemas import Format
from app.http.responses import ArrayResponse, csv_file
from app.memory import require
from app.models.fitted import Current
from app.schemas import format_warnings
from app.series import Timeline, long_csv
from app.settings import Settings

Position = tuple[Timeline, int]
"""A history's times, and the number of steps from the dataset's start to the history's end."""

# Its arrays, the copies that computing them takes, and its text.
_MEMORY_PER_VALUE = 64


def check_size(settings: Settings, shape: Sequence[int], options: Options) -> None:
    """Refuses a forecast that is too large, and sets memory aside for any other."""
    require("forecast", _MEMORY_PER_VALUE * count_values(settings, shape, options))


def count_values(settings: Settings, shape: Sequence[int], options: Options) -> int:
    """The values in a forecast, which must be within the limit."""
    rows, columns = shape
    size = options.horizon * rows * columns * options.arrays
    if size > settings.max_forecast_values:
        raise OverLimit(
            f"A forecast of {rows} × {columns} cells for {options.horizon:,} steps"
            f"{', with its intervals and quantiles,' if options.uncertainty else ''} holds "
            f"{size:,} values, and the limit is {settings.max_forecast_values:,}. Ask for a "
            "shorter `horizon` or fewer levels or quantiles, or raise KRONCAST_MAX_FORECAST_VALUES."
        )
    return size


def reply(
    forecast: core.Forecast, position: Position, current: Current, format: Format
) -> Response:
    rows, columns, (past, origin) = current.data.rows, current.data.columns, position
    times, warnings = past.future(len(forecast.mean)), (*forecast.notices, *current.warnings)
    if format == "json":
        return ArrayResponse(
            {
                "model_id": current.fitted.id,
                "times": times.labels(),
                "rows": rows,
                "columns": columns,
                "mean": forecast.mean,
                "intervals": [vars(interval) for interval in forecast.intervals],
                "quantiles": [vars(quantile) for quantile in forecast.quantiles],
                "warnings": format_warnings(warnings, rows, columns, past.namer(origin)),
            }
        )
    values = {"mean": forecast.mean}
    for interval in forecast.intervals:
        values[f"lower_{interval.level:.15g}"] = interval.lower
        values[f"upper_{interval.level:.15g}"] = interval.upper
    values |= {f"quantile_{each.quantile:.15g}": each.values for each in forecast.quantiles}
    response = csv_file(long_csv(times, rows, columns, values), "forecast")
    if warnings:
        # A table has no place for warnings, and an explosive forecast must not pass unmarked.
        codes = dict.fromkeys(warning.code for warning in warnings)
        response.headers["Kroncast-Warnings"] = ", ".join(codes)
    return response
