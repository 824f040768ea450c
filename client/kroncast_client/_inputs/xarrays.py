"""xarray's arrays, with their dimensions in any order."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from kroncast_client._inputs.grid import (
    COLUMN_NAMES,
    LABEL_SEPARATOR,
    TIME_NAMES,
    Grid,
    is_a,
    label_texts,
    numbers,
    quote_all,
    time_texts,
)
from kroncast_client._options import as_list

_ROLES = ("time", "row", "column")
_CALENDARS = {"365_day": "noleap", "366_day": "all_leap"} | {
    name: name for name in ("noleap", "all_leap", "360_day", "julian")
}


def from_xarray(data: Any, layout: Mapping[str, Any]) -> Grid:
    if is_a(data, "xarray", "Dataset"):
        data = _variable(data, as_list(layout.get("variable") or layout.get("value")))
    sides = {role: as_list(layout.get(role)) for role in _ROLES}
    array = _with_time(data, sides["time"])
    _assign_roles(array, sides)
    used = [dimension for role in _ROLES for dimension in sides[role]]
    shape = [math.prod(array.sizes[name] for name in sides[role]) for role in _ROLES]
    values = numbers(array.transpose(*used, ...).values).reshape(shape)
    rows, columns = _labels(array, sides["row"]), _labels(array, sides["column"])
    times = _time_coordinate(array, sides["time"][0]) if sides["time"] else None
    if times is None:
        return Grid(values, None, rows, columns)
    calendar = _CALENDARS.get(getattr(next(iter(times), None), "calendar", ""))
    return Grid(values, time_texts(times), rows, columns, calendar)


def split_covariates(
    dataset: Any, names: list[str], layout: Mapping[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """A Dataset's variable of values, and the named variables on the same grid."""
    if not set(names) <= set(dataset.data_vars):
        raise ValueError(f"`covariates` must name some of {quote_all(dataset.data_vars)}.")
    wanted = as_list(layout.get("variable") or layout.get("value"))
    values = _variable(dataset.drop_vars(names), wanted)
    spread = {name: dataset[name].broadcast_like(values).transpose(*values.dims) for name in names}
    # Positions go through the same arrangement as the values, whatever type a covariate has.
    places = from_xarray(values.copy(data=np.arange(values.size).reshape(values.shape)), layout)
    return values, {name: each.values.ravel()[places.values] for name, each in spread.items()}


def _variable(dataset: Any, wanted: list[str]) -> Any:
    """One variable, or several of time and one other dimension, which become the columns."""
    known = dataset.data_vars
    rank = max((variable.ndim for variable in known.values()), default=0)
    names = wanted or [name for name, variable in known.items() if variable.ndim == rank]
    if not names or not set(names) <= set(known) or (not wanted and len(names) > 1 and rank > 2):
        raise ValueError(f"Name one of the variables {quote_all(known)} as `variable`.")
    if len(names) == 1:
        return dataset[names[0]]
    return dataset[names].to_dataarray("variable").transpose(..., "variable")


def _with_time(array: Any, named: list[str]) -> Any:
    """One step that was cut from a longer array keeps its time as a scalar."""
    if not named and any(_is_time(array, name) for name in array.dims):
        return array
    scalars = [name for name, coordinate in array.coords.items() if not coordinate.ndim]
    times = [name for name in scalars if (name in named if named else _is_time(array, name))]
    return array.expand_dims(times[0]) if times else array


def _assign_roles(array: Any, sides: dict[str, list[Any]]) -> None:
    """Gives the dimensions that the caller has not named their roles."""
    described = quote_all(array.dims)
    named = [name for side in sides.values() for name in side]
    if not set(named) <= set(array.dims) or len(set(named)) < len(named) or len(sides["time"]) > 1:
        raise ValueError(f"`time`, `row` and `column` must name different ones of {described}.")
    free = [name for name in array.dims if name not in named]
    empty = [role for role in _ROLES[1:] if not sides[role]]
    if not sides["time"]:
        timed = [name for name in free if _is_time(array, name)]
        sides["time"] = [name for name in timed if array.sizes[name] > 1] or timed[:1]
        if not timed and (len(free) > len(empty)) and "dim_0" in free:
            sides["time"] = ["dim_0"]
        free = [name for name in free if name not in sides["time"]]
    for name in [name for name in free if array.sizes[name] == 1]:
        if len(free) > len(empty):
            free.remove(name)
    if len(sides["time"]) > 1 or (len(free) > len(empty) and not sides["time"]):
        raise ValueError(f"It is not clear which of {described} is time. Name it as `time`.")
    if len(free) > len(empty):
        raise ValueError(
            f"The array has the dimensions {described}, and a series has only time, rows and "
            "columns. Select along one, or name them all as `row` and `column`; either may list "
            "several."
        )
    free.sort(key=lambda name: str(name).lower() in {*COLUMN_NAMES, "x"})
    sides.update({role: [name] for role, name in zip(empty[::-1], free[::-1], strict=False)})


def _holds_dates(coordinate: Any) -> bool:
    first = coordinate.values.flat[0] if coordinate.size and coordinate.dtype == object else None
    return coordinate.dtype.kind == "M" or hasattr(first, "year")


def _is_time(array: Any, name: Any) -> bool:
    return str(name).lower() in {*TIME_NAMES, "year"} or _holds_dates(array[name])


def _time_coordinate(array: Any, dimension: Any) -> Any:
    """The dimension's own coordinate, or else any dates along it."""
    if dimension in array.indexes:
        # The mark that `to_xarray` leaves.
        if array[dimension].dtype.kind == "M" and array[dimension].attrs.get("timezone") == "UTC":
            return array.indexes[dimension].tz_localize(None).tz_localize("UTC")
        return array.indexes[dimension]
    along = [c for c in array.coords.values() if c.dims == (dimension,) and _holds_dates(c)]
    return along[0].values if along else None


def _labels(array: Any, dimensions: list[Any]) -> list[str] | None:
    if len(dimensions) < 2 and not any(name in array.coords for name in dimensions):
        return None
    parts = [label_texts(array[name].values) for name in dimensions]
    return [LABEL_SEPARATOR.join(labels) for labels in product(*parts)]
