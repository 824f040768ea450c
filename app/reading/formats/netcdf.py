"""NetCDF by the CF conventions. The library applies fill values, valid ranges and scale factors."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.reading.context import Draft, ReadContext
from app.reading.formats.cf_time import decode_times
from app.reading.layout.grid.arrays import Arrays, arrange, texts
from app.reading.layout.tables import names
from app.reading.options import listed
from app.series import ReadError
from app.series.errors import quote, quote_all

FORMAT = "NetCDF"

_REFERENCES = ("bounds", "climatology", "coordinates", "ancillary_variables", "grid_mapping")
_BOUNDS = re.compile(r"(?i)(^|_)(bounds|bnds)($|_)")
_ROLES = ("time", "row", "column")


def read(data: bytes, context: ReadContext) -> Draft:
    try:
        import netCDF4
    except ImportError:
        raise ReadError(
            "This service cannot read NetCDF until its extra is installed: "
            "pip install 'kroncast[netcdf]'. Or send the data as CSV or .npz."
        ) from None
    with netCDF4.Dataset("upload", memory=data) as root:
        file = root
        while not file.variables and len(file.groups) == 1:
            (file,) = file.groups.values()
        known = _covariates(file, context)
        variables = [] if context.covariates_only else _variables(file, known.keys(), context)
        first = variables[0] if variables else max(known.values(), key=lambda each: each.ndim)
        sizes = dict(zip(first.dimensions, first.shape, strict=True))
        sides = _sides(file, sizes, len(variables) > 1, context)
        shape = [math.prod(sizes[name] for name in sides[role]) for role in _ROLES]
        context.check_grid(shape[0], shape[1], shape[2] * len(variables))
        order = [name for role in _ROLES for name in sides[role]]
        parts = [_values(variable, order, context).reshape(shape) for variable in variables]
        variable_names = [variable.name for variable in variables]
        covariates = {name: _covariate(each, sides, sizes, context) for name, each in known.items()}
        context.record(format="netcdf", value=variable_names, **sides)
        rows, columns = (_labels(file, sides[role], context) for role in _ROLES[1:])
        times, calendar = _times(file, sides["time"], context)
    values = np.concatenate(parts, axis=2) if parts else np.empty(0)
    if len(variables) > 1:
        columns = variable_names
    elif variables and not sides["row"]:
        rows = variable_names
    # The options have named dimensions, and must not be taken for axis numbers again.
    settled = context.options.model_copy(update=dict.fromkeys(_ROLES))
    return arrange(
        Arrays(values, times, rows, columns, calendar, covariates),
        replace(context, options=settled),
    )


def _covariates(file: Any, context: ReadContext) -> dict[str, Any]:
    """Those that are named, and those of the dataset; in a file of their own, all over time."""
    data = {name: v for name, v in file.variables.items() if name not in file.dimensions}
    names = listed(context.options.covariates, data)
    if unknown := [name for name in names if name not in data]:
        raise ReadError(
            f"`covariates` names {quote_all(unknown)}, but the file has {quote_all(data)}."
        )
    if context.covariates_only and not names:
        timed = (n for n, v in data.items() if any(_is_time(file, d) for d in v.dimensions))
        if not (names := [name for name in timed if not _BOUNDS.search(name)]):
            raise ReadError("No variable runs over time. Name the covariates as `covariates`.")
    stored = context.onto.covariates if context.onto else {}
    return {name: variable for name, variable in data.items() if name in names or name in stored}


def _covariate(
    variable: Any, sides: dict[str, list[str]], sizes: dict[str, int], context: ReadContext
) -> NDArray[Any]:
    """Shaped as the values, with 1 for a side along which it does not vary."""
    order = [name for role in _ROLES for name in sides[role]]
    own = [name for name in variable.dimensions if sizes.get(name) != 1 or name in order]
    if not set(sides["time"]) <= set(own) <= set(order):
        raise ReadError(
            f"The covariate {quote(variable.name)} has the dimensions {quote_all(own) or 'none'}. "
            f"It needs the time, and can have only these: {quote_all(order)}."
        )
    present = [name for name in order if name in own]
    values = _values(variable, present, context).reshape(
        [sizes[n] if n in own else 1 for n in order]
    )
    spanned = {
        name: sizes[name] if set(own) & set(side) else 1 for side in sides.values() for name in side
    }
    shape = [math.prod(spanned[name] for name in sides[role]) for role in _ROLES]
    return np.broadcast_to(values, [spanned[name] for name in order]).reshape(shape)


def _variables(file: Any, covariates: Collection[str], context: ReadContext) -> list[Any]:
    """One variable on a grid, or several that share time and one other dimension."""
    numeric = {
        name: variable
        for name, variable in file.variables.items()
        if variable.ndim and getattr(variable.dtype, "kind", "") in ("f", "i", "u")
        if name not in file.dimensions and name not in covariates
    }
    if wanted := listed(context.options.variable or context.options.value, numeric):
        chosen = [numeric[name] for name in wanted if name in numeric]
    else:
        attributes = (getattr(v, a, "") for v in file.variables.values() for a in _REFERENCES)
        helpers = {name for attribute in attributes for name in str(attribute).split()}
        data = [v for n, v in numeric.items() if n not in helpers and not _BOUNDS.search(n)]
        data = [v for v in data if any(_is_time(file, d) for d in v.dimensions)] or data
        chosen = [v for v in data if _rank(v) == max(map(_rank, data))]
    alike = len({frozenset(variable.dimensions) for variable in chosen}) == 1
    gridded = len(chosen) > 1 and _rank(chosen[0]) > 2 and not context.options.row
    if len(chosen) < len(wanted) or not alike or gridded:
        options = numeric.values() if wanted or not chosen else chosen
        known = quote_all((f"{v.name}({', '.join(v.dimensions)})" for v in options), 20)
        raise ReadError(
            f"It is not clear which variable to read; the file has {known or 'none with numbers'}. "
            "Name one as `variable`."
        )
    return chosen


def _rank(variable: Any) -> int:
    return sum(size != 1 for size in variable.shape)


def _coordinate(file: Any, dimension: str) -> Any:
    """The variable that labels a dimension: its namesake, or the names of its stations."""
    along = [v for v in file.variables.values() if v.dimensions[:1] == (dimension,)]
    ranked = (
        [v for v in along if v.name == dimension]
        + [v for v in along if v.ndim == 1 and " since " in str(getattr(v, "units", ""))]
        + [v for v in along if hasattr(v, "cf_role")]
        + [
            v
            for v in along
            if (v.dtype is str and v.ndim == 1) or (v.dtype == "S1" and v.ndim == 2)
        ]
    )
    return ranked[0] if ranked else None


def _is_time(file: Any, dimension: str) -> bool:
    coordinate = _coordinate(file, dimension)
    units, axis = (str(getattr(coordinate, name, "")) for name in ("units", "axis"))
    return " since " in units or axis == "T" or bool(names.TIME.match(names.plain(dimension)))


def _sides(
    file: Any, sizes: dict[str, int], several: bool, context: ReadContext
) -> dict[str, list[str]]:
    """The dimensions of time, rows and columns. Several variables are the columns themselves."""
    sides = {role: listed(getattr(context.options, role), sizes) for role in _ROLES}
    named = [name for side in sides.values() for name in side]
    described = quote_all(f"{name} ({size:,})" for name, size in sizes.items())
    if not set(named) <= sizes.keys() or len(set(named)) < len(named) or len(sides["time"]) > 1:
        raise ReadError(f"`time`, `row` and `column` must name different ones of {described}.")
    free = [name for name in sizes if name not in named]
    if not sides["time"]:
        timed = [name for name in free if _is_time(file, name)]
        sides["time"] = [name for name in timed if sizes[name] > 1] or timed[:1]
        free = [name for name in free if name not in sides["time"]]
        if len(sides["time"]) != 1 and (timed or not context.onto):
            raise ReadError(f"It is not clear which of {described} is time. Name it as `time`.")
    empty = [role for role in _ROLES[1 : 2 if several else 3] if not sides[role]]
    # A level or a member of which there is only one makes no side, unless nothing else does.
    for name in sorted((name for name in free if sizes[name] == 1), key=_is_spatial):
        if len(free) > len(empty):
            free.remove(name)
    if len(free) > len(empty) or (several and sides["column"]):
        raise ReadError(
            f"The variable has the dimensions {described}, and a series has only time, rows and "
            "columns. Name them all as `row` and `column`; either may list several."
        )
    free.sort(key=lambda name: _is_called(name, names.LONGITUDE, names.COLUMN) or name == "x")
    return sides | {role: [name] for role, name in zip(empty[::-1], free[::-1], strict=False)}


def _is_called(dimension: str, *roles: re.Pattern[str]) -> bool:
    return any(role.match(names.plain(dimension)) for role in roles)


def _is_spatial(dimension: str) -> bool:
    return _is_called(dimension, names.KEY)


def _read(variable: Any, context: ReadContext) -> Any:
    context.check_values(variable.size, f"The variable {quote(variable.name)}")
    size = getattr(variable.dtype, "itemsize", 1)
    context.check_bytes(variable.size * size, f"Decompressed, the variable {quote(variable.name)}")
    return variable[...]


def _values(variable: Any, order: list[str], context: ReadContext) -> NDArray[Any]:
    values = _read(variable, context)
    if variable.dtype is not str:
        values = np.ma.filled(values.astype(np.float64), np.nan)
    axes = [variable.dimensions.index(name) for name in order]
    return np.asarray(np.moveaxis(values, axes, range(len(axes))))


def _texts(coordinate: Any, context: ReadContext) -> list[str]:
    array = np.ma.getdata(_read(coordinate, context))
    if array.ndim == 2:
        array = np.array([b"".join(letters) for letters in array])
    return texts(array.astype(str) if array.dtype == object else array, coordinate.name)


def _labels(file: Any, dimensions: list[str], context: ReadContext) -> list[str] | None:
    coordinates = [_coordinate(file, name) for name in dimensions]
    if not dimensions or (len(dimensions) == 1 and coordinates[0] is None):
        return None
    parts = [
        map(str, range(len(file.dimensions[name]))) if found is None else _texts(found, context)
        for name, found in zip(dimensions, coordinates, strict=True)
    ]
    return [" / ".join(labels) for labels in product(*parts)]


def _times(
    file: Any, dimensions: list[str], context: ReadContext
) -> tuple[list[str] | None, str | None]:
    """The times as text, and their calendar."""
    if dimensions:
        coordinate = _coordinate(file, dimensions[0])
    else:
        # One step, cut from a longer file, keeps its time as a scalar.
        scalars = [v for v in file.variables.values() if not v.ndim]
        coordinate = next((v for v in scalars if " since " in str(getattr(v, "units", ""))), None)
    if coordinate is None:
        return None, None
    units = str(getattr(coordinate, "units", ""))
    if " since " not in units:
        return _texts(coordinate, context), None
    numbers = np.ma.atleast_1d(_read(coordinate, context))
    return decode_times(numbers, units, str(getattr(coordinate, "calendar", "standard")))
