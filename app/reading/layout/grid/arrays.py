"""Arrays with optional labels and times, as JSON, NumPy, MATLAB and NetCDF files hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.reading.context import Draft, ReadContext
from app.reading.layout.grid.duplicates import Entries, scatter
from app.reading.layout.grid.missing import mask_missing
from app.reading.options import listed
from app.series import ReadError, Timeline
from app.series.errors import quote, quote_all
from core.common import Array

AXIS_NAMES = {
    "times": ("times", "time", "dates"),
    "rows": ("rows",),
    "columns": ("columns", "cols"),
}


@dataclass(frozen=True, eq=False)
class Arrays:
    """`values`, and the labels and times that came with them."""

    values: NDArray[Any]
    times: Sequence[object] | None = None
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    calendar: str | None = None


def texts(array: NDArray[Any], name: str) -> list[str]:
    """A vector of labels or times as text. Numbers keep their shortest exact form."""
    if array.size != max(array.shape, default=1) or array.dtype.kind not in "USMiufb":
        raise ReadError(f"`{name}` must be a vector of text, numbers or dates. Save it as one.")
    if array.dtype.kind == "S":
        return [item.decode(errors="replace") for item in array.ravel().tolist()]
    return list(array.ravel().astype(str).tolist())


def choose_variable(shapes: Mapping[str, tuple[int, ...]], context: ReadContext) -> str:
    """The variable that holds the values, among a file's arrays."""
    wanted = listed(context.options.variable or context.options.value, shapes)
    known = quote_all(f"{name} {shape}" for name, shape in shapes.items())
    if wanted and (len(wanted) > 1 or wanted[0] not in shapes):
        raise ReadError(f"`variable` must name one of the file's arrays: {known}.")
    if wanted or "values" in shapes:
        return wanted[0] if wanted else "values"
    axes = {name for names in AXIS_NAMES.values() for name in names}
    ranks = {name: len(shape) for name, shape in shapes.items() if name not in axes}
    best = [name for name, rank in ranks.items() if rank == 3] or list(ranks)
    if len(best) != 1:
        raise ReadError(
            f"It is not clear which array holds the values ({known or 'there is none'}). "
            "Name one as `variable`, or save it as `values`."
        )
    return best[0]


def arrange(arrays: Arrays, context: ReadContext) -> Draft:
    """The draft of arrays whose axes are time, row and column unless the options say otherwise."""
    if arrays.values.dtype.kind not in "iufb":
        raise ReadError(
            f"The values are of type {quote(arrays.values.dtype)}, not real numbers. "
            "Save them as floats, with NaN where missing."
        )
    values = _three_axes(arrays, context)
    if not values.size:
        raise ReadError(f"The values are empty: their shape is {arrays.values.shape}. Add data.")
    context.check_grid(*values.shape)
    for name, size in zip(AXIS_NAMES, values.shape, strict=True):
        given = getattr(arrays, name)
        if given is not None and len(given) != size:
            raise ReadError(
                f"`{name}` has {len(given):,} entries, but the values, of shape {values.shape}, "
                f"need {size:,}. The order of the axes is time, row, column."
            )
    context.record(layout="array")
    with np.errstate(over="ignore", invalid="ignore"):
        numbers = mask_missing(values.astype(np.float64, order="C"), context)
    timeline = None
    if arrays.times is not None:
        numbers, timeline = _in_time_order(numbers, arrays, context)
    rows, columns = (None if side is None else list(side) for side in (arrays.rows, arrays.columns))
    return Draft(numbers, rows, columns, timeline)


def _three_axes(arrays: Arrays, context: ReadContext) -> NDArray[Any]:
    values, onto = arrays.values, context.onto
    if values.ndim == 3:
        return values.transpose(_axis_order(context, 3))
    if values.ndim == 2 and context.options.time:
        values = values.transpose(_axis_order(context, 2))
        tall = len(onto.columns) == 1 if onto else arrays.columns is None and bool(arrays.rows)
        return values[:, :, None] if tall else values[:, None, :]
    if onto and values.ndim in (1, 2):
        shape = (len(arrays.rows or onto.rows), len(arrays.columns or onto.columns))
        if 1 in shape and values.shape[-1] == max(shape):
            return values.reshape(-1, *shape)
        if values.ndim == 2:
            return values[None]
    advice = " If it is time × series, set `time=0`." if values.ndim == 2 else ""
    raise ReadError(
        f"The values have the shape {values.shape}, but need three dimensions: "
        f"time × rows × columns.{advice}"
    )


def _axis_order(context: ReadContext, rank: int) -> list[int]:
    """The axes that the options `time`, `row` and `column` name by number; the rest in order."""
    free = [str(axis) for axis in range(rank)]
    named = {}
    for role in ("time", "row", "column")[:rank]:
        if given := getattr(context.options, role):
            if len(given) > 1 or given[0] not in free:
                raise ReadError(f"For an array, `{role}` is an axis number: {' or '.join(free)}.")
            named[role] = free.pop(free.index(given[0]))
    return [int(named.get(role) or free.pop(0)) for role in ("time", "row", "column")[:rank]]


def _in_time_order(values: Array, arrays: Arrays, context: ReadContext) -> tuple[Array, Timeline]:
    from app.reading.times.parsing import parse_list
    from app.reading.times.placing import place

    given = arrays.times or ()
    placed = place(parse_list(given, context, arrays.calendar), np.arange(len(given)), context)
    timeline, places = placed.timeline, placed.steps
    assert timeline is not None
    if np.array_equal(places, np.arange(len(values))):
        return values, timeline
    cells = values[0].size
    targets = places[:, None] * cells + np.arange(cells)

    def describe(first: int, second: int) -> str:
        a, b = first // cells, second // cells
        return f"times[{a}] and times[{b}] are both {quote(given[a])}"

    moments = None if placed.moments is None else np.repeat(placed.moments, cells)
    entries = Entries(targets.ravel(), values.ravel(), describe, moments=moments)
    flat, _ = scatter(entries, len(timeline) * cells, context)
    return flat.reshape(-1, *values.shape[1:]), timeline
