"""Arrays with optional labels and times, as JSON, NumPy, MATLAB and NetCDF files hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.reading.context import Draft, ReadContext
from app.reading.layout.grid.covariates import from_array, scattered
from app.reading.layout.grid.duplicates import Entries, scatter
from app.reading.layout.grid.missing import mask_missing
from app.reading.options import listed
from app.series import ReadError
from app.series.clocks import Ticks
from app.series.errors import quote, quote_all
from core import Covariate
from core.common import Array

AXIS_NAMES = {
    "times": ("times", "time", "dates"),
    "rows": ("rows",),
    "columns": ("columns", "cols"),
}


@dataclass(frozen=True, eq=False)
class Arrays:
    """`values`, and what came with them. The `covariates` may run on past the values and times."""

    values: NDArray[Any]
    times: Sequence[object] | None = None
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None
    calendar: str | None = None
    covariates: Mapping[str, NDArray[Any]] = field(default_factory=dict)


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
    if context.covariates_only:
        return _covariates_alone(arrays, context)
    if arrays.values.dtype.kind not in "iufb":
        raise ReadError(
            f"The values are of type {quote(arrays.values.dtype)}, not real numbers. "
            "Save them as floats, with NaN where missing."
        )
    values = _three_axes(arrays, context)
    if not values.size:
        raise ReadError(f"The values are empty: their shape is {arrays.values.shape}. Add data.")
    context.check_grid(*values.shape)
    covariates = _covariates(arrays, values.shape, context)
    steps = max(len(each) for each in (values, *(c.values for c in covariates.values())))
    for name, size in zip(AXIS_NAMES, values.shape, strict=True):
        given = getattr(arrays, name)
        if given is not None and not size <= len(given) <= (steps if name == "times" else size):
            raise ReadError(
                f"`{name}` has {len(given):,} entries, but the values, of shape {values.shape}, "
                f"need {size:,}. The order of the axes is time, row, column."
            )
    context.record(layout="array")
    with np.errstate(over="ignore", invalid="ignore"):
        numbers = mask_missing(values.astype(np.float64, order="C"), context)
    context.check_grid(steps, *values.shape[1:])
    return _drafted(_padded(numbers, steps), covariates, arrays, context)


def _covariates_alone(arrays: Arrays, context: ReadContext) -> Draft:
    sides = [None if side is None else len(side) for side in (arrays.rows, arrays.columns)]
    covariates = _covariates(arrays, (None, *sides), context)
    steps = max((len(each.values) for each in covariates.values()), default=0)
    if covariates and arrays.times is not None and not 0 < len(arrays.times) <= steps:
        raise ReadError(
            f"`times` has {len(arrays.times):,} entries, but the covariates have {steps:,} steps."
        )
    context.record(layout="array")
    return _drafted(
        np.full((steps, 1, 1), np.nan),
        covariates,
        arrays if steps else Arrays(arrays.values),
        context,
    )


def _covariates(
    arrays: Arrays, shape: Sequence[int | None], context: ReadContext
) -> dict[str, Covariate]:
    wanted = listed(context.options.covariates, arrays.covariates) or arrays.covariates
    found = {}
    for name in wanted:
        if (array := arrays.covariates.get(name)) is None:
            known = quote_all(arrays.covariates) or "none"
            raise ReadError(f"`covariates` names {quote(name)}, but the file has {known}.")
        array = array.transpose(_axis_order(context, 3)) if array.ndim == 3 else array
        found[name] = from_array(name, array, context)
        own = found[name].values.shape
        if any(size and own[axis] not in (1, size) for axis, size in enumerate(shape) if axis):
            raise ReadError(
                f"The covariate {quote(name)} has the shape {list(own)}. Shape it as [steps], or "
                f"as [steps][{shape[1] or 'rows'} or 1][{shape[2] or 'columns'} or 1]."
            )
    return found


def _padded(values: Array, steps: int) -> Array:
    lacking = ((0, steps - len(values)), (0, 0), (0, 0))
    return np.pad(values, lacking, constant_values=np.nan) if len(values) < steps else values


def _drafted(
    values: Array, covariates: dict[str, Covariate], arrays: Arrays, context: ReadContext
) -> Draft:
    rows, columns = (None if side is None else list(side) for side in (arrays.rows, arrays.columns))
    whole = {
        name: replace(c, values=_padded(c.values, len(values))) for name, c in covariates.items()
    }
    draft = Draft(values, rows, columns, None, covariates=whole)
    return draft if arrays.times is None else _in_time_order(draft, arrays, context)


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


def _in_time_order(draft: Draft, arrays: Arrays, context: ReadContext) -> Draft:
    from app.reading.times.parsing import parse_list
    from app.reading.times.placing import place

    given = arrays.times or ()
    placed = place(parse_list(given, context, arrays.calendar), np.arange(len(given)), context)
    timeline, places = placed.timeline, placed.steps
    assert timeline is not None
    values, moments = draft.values, placed.moments
    if later := len(values) - len(given):
        places = np.append(places, len(timeline) + np.arange(later))
        timeline = replace(timeline, ticks=np.append(timeline.ticks, timeline.future(later).ticks))
        moments = None if moments is None else np.append(moments, timeline.ticks[-later:])
    if np.array_equal(places, np.arange(len(values))):
        return replace(draft, timeline=timeline)

    def spread(cells: int) -> tuple[Ticks, Ticks | None]:
        targets = (places[:, None] * cells + np.arange(cells)).ravel()
        return targets, None if moments is None else np.repeat(moments, cells)

    def covariate(name: str, each: Covariate) -> Covariate:
        size, shape = each.values[0].size, (len(timeline), *each.values.shape[1:])
        targets, at = spread(size)
        return scattered(name, each, targets, shape, lambda i: f"times[{i // size}]", context, at)

    cells = values[0].size

    def describe(first: int, second: int) -> str:
        a, b = first // cells, second // cells
        return f"times[{a}] and times[{b}] are both {quote(given[a])}"

    targets, at = spread(cells)
    flat, _ = scatter(
        Entries(targets, values.ravel(), describe, moments=at), len(timeline) * cells, context
    )
    covariates = {name: covariate(name, each) for name, each in draft.covariates.items()}
    values = flat.reshape(-1, *values.shape[1:])
    return replace(draft, values=values, timeline=timeline, covariates=covariates)
