"""The way from bytes to a series."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from app.memory import NeedsMemory
from app.reading.context import Draft, ReadContext
from app.reading.finishing import finish
from app.reading.formats.containers import unpack
from app.reading.isolation import isolated
from app.reading.options import ReadLimits, ReadOptions
from app.reading.remembering import with_remembered
from app.reading.upload import Upload
from app.series import Axes, ReadError, Timeline
from app.series.errors import out_of_memory
from app.series.frequency import follow

logger = logging.getLogger(__name__)

# The native libraries behind these can crash or hang on a damaged file, and HDF5 allows no threads.
_ISOLATED = ("workbook", "parquet", "arrow", "matlab", "netcdf")
# Parsing JSON holds the interpreter's lock, for about 10 ms a megabyte.
_LARGE_JSON = 8 * 2**20


def read(
    data: bytes,
    options: ReadOptions | None = None,
    limits: ReadLimits | None = None,
    onto: Axes | None = None,
    remembered: Mapping[str, Any] | None = None,
    *,
    covariates_only: bool = False,
) -> Upload:
    """The series in a file of any format, or a `ReadError`. Safe to call from several threads.

    With `onto`, the file continues a stored dataset, and the series has that dataset's labels.
    `remembered` are that dataset's `reading_options`. With `covariates_only`, it has no values.
    """
    options = with_remembered(options or ReadOptions(), remembered or {})
    context = ReadContext(
        options,
        limits or ReadLimits(),
        onto,
        remembered=dict(remembered or {}),
        covariates_only=covariates_only,
    )
    try:
        data, module = unpack(data, context)
        if module in _ISOLATED or (module == "json" and len(data) > _LARGE_JSON):
            return isolated(_read_as, module, data, context)
        return _read_as(module, data, context)
    except MemoryError as error:
        raise out_of_memory() from error


def _read_as(module: str, data: bytes, context: ReadContext) -> Upload:
    # Each format's libraries load on its first use, so that the service starts quickly.
    reader = import_module(f"app.reading.formats.{module}")
    try:
        draft: Draft = reader.read(data, context)
    except (ReadError, MemoryError, KeyboardInterrupt, SystemExit, NeedsMemory):
        raise
    except BaseException as error:
        # Libraries report damage in errors of any kind; Rust's panics are not even Exceptions.
        logger.info("A file could not be read as %s", module, exc_info=True)
        raise ReadError(
            f"The file looks like {reader.FORMAT} but is damaged, cut short or of a kind that "
            "cannot be read. Save it again, or save it as CSV."
        ) from error
    if (context.options.covariates or context.covariates_only) and not draft.covariates:
        raise ReadError(
            "No covariates were found. They are columns of a table, variables of a NetCDF file, "
            "arrays `covariate_NAME` of an .npz file, or `covariates: {NAME: array}` in JSON."
        )
    return finish(draft, context)


def read_time(time: str, like: Timeline, timezone: str | None = None) -> int:
    """The tick of any one time on a dataset's clock, whether or not a step falls on it."""
    from app.reading.times.parsing import parse_list

    clock = replace(like, frequency=None)
    context = ReadContext(ReadOptions(timezone=timezone), onto=Axes((), (), clock))
    return int(parse_list([time], context).ticks[0])


def read_span(time: str | float, name: str, like: Timeline, zone: str | None) -> tuple[int, int]:
    """The first and last tick of a time that a field `name` gives, on a dataset's clock."""
    from app.reading.times.spans import time_span

    return time_span(time, name, like, zone)


def read_times(
    times: Sequence[str | int | float], like: Timeline, timezone: str | None = None
) -> Timeline:
    """The times of a caller's history, on a dataset's clock. They must follow one another."""
    from app.reading.times.local import with_repeated_hours
    from app.reading.times.parsing import parse_list

    if not times:
        raise ReadError("`times` is empty. Give a time for each step, or leave it out.")
    parsed = parse_list(times, ReadContext(ReadOptions(timezone=timezone), onto=Axes((), (), like)))
    parsed, codes = with_repeated_hours(parsed, np.arange(len(times)))
    ticks = parsed.ticks[codes]
    timeline = replace(like, ticks=ticks)
    gaps = np.diff(ticks)
    if (gaps > 0).all() and like.frequency:
        gaps = np.diff(follow(like, ticks)) == 1
    if (wrong := np.flatnonzero(gaps <= 0)).size:
        raise ReadError(
            f"In `times`, {timeline.label(wrong[0] + 1)} is not the step after "
            f"{timeline.label(wrong[0])}. Give every step, oldest first, with null for missing "
            "values."
        )
    return timeline
