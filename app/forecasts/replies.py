"""A forecast as JSON or as a table."""

from collections.abc import Sequence
from math import isqrt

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
# For each cell and step, the working arrays of a sum's distribution.
_MEMORY_OF_SUMS = 700
_PAIRS_PER_VALUE = 20
_TOTAL = ("total",)


def check_size(settings: Settings, model: core.Model, options: Options) -> None:
    """Refuses a forecast that is too large, and sets memory aside for any other."""
    # The baseline, the calendar, the holidays and each covariate.
    explained = (3 + len(model.covariates)) * options.explain
    values = count_values(settings, model.shape, options, explained)
    size = _MEMORY_PER_VALUE * values
    if options.spread_of_sums:
        size += _MEMORY_OF_SUMS * values // (options.arrays + explained)
    require("forecast", size)


def count_values(settings: Settings, shape: Sequence[int], options: Options, extra: int = 0) -> int:
    """The values in a forecast, which must be within the limit."""
    (rows, columns), limit = shape, settings.max_forecast_values
    size = options.horizon * rows * columns * (options.arrays + extra)
    if size > limit:
        raise OverLimit(
            f"A forecast of {rows} × {columns} cells for {options.horizon:,} steps"
            f"{', with its intervals, quantiles and samples,' if options.uncertainty else ''} "
            f"holds {size:,} values, and the limit is {limit:,}. Ask for a shorter `horizon` or "
            "fewer of those, or raise KRONCAST_MAX_FORECAST_VALUES."
        )
    # The spread of sums follows each step's errors to every later step.
    longest = isqrt(_PAIRS_PER_VALUE * limit // (rows * columns))
    if options.horizon > longest and options.spread_of_sums:
        raise OverLimit(
            f"Intervals and quantiles of sums of {rows} × {columns} cells reach at most "
            f"{longest:,} steps ahead. Ask for a shorter `horizon`, or raise "
            "KRONCAST_MAX_FORECAST_VALUES."
        )
    return size


def reply(
    forecast: core.Forecast, position: Position, current: Current, options: Options, format: Format
) -> Response:
    data, (past, origin) = current.data, position
    rows = _TOTAL if "rows" in options.sum_over else data.rows
    columns = _TOTAL if "columns" in options.sum_over else data.columns
    times = past.future(options.horizon)
    if "time" in options.sum_over:
        times = times[-1:]
    warnings = (*forecast.notices, *current.warnings)
    if format == "json":
        told = warnings and format_warnings(warnings, data.rows, data.columns, past.namer(origin))
        return ArrayResponse(
            {
                "model_id": current.fitted.id,
                "times": times.labels(),
                "rows": rows,
                "columns": columns,
                "mean": forecast.mean,
                "intervals": [vars(interval) for interval in forecast.intervals],
                "quantiles": [vars(quantile) for quantile in forecast.quantiles],
                "samples": forecast.samples,
                "baseline": forecast.baseline,
                "effects": forecast.effects,
                "warnings": told,
            }
        )
    values = {"mean": forecast.mean}
    for interval in forecast.intervals:
        values[f"lower_{interval.level:.15g}"] = interval.lower
        values[f"upper_{interval.level:.15g}"] = interval.upper
    values |= {f"quantile_{each.quantile:.15g}": each.values for each in forecast.quantiles}
    if forecast.samples is not None:
        values |= {f"sample_{number}": path for number, path in enumerate(forecast.samples, 1)}
    if forecast.baseline is not None and forecast.effects is not None:
        values["baseline"] = forecast.baseline
        values |= {f"effect_{name}": effect for name, effect in forecast.effects.items()}
    response = csv_file(long_csv(times, rows, columns, values), "forecast")
    if warnings:
        # A table has no place for warnings, and an explosive forecast must not pass unmarked.
        codes = dict.fromkeys(warning.code for warning in warnings)
        response.headers["Kroncast-Warnings"] = ", ".join(codes)
    return response
