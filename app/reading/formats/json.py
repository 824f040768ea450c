"""JSON: nested arrays of values, or a table in one of its usual shapes."""

import json
import re
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray

from app.memory import require
from app.reading.context import Draft, ReadContext
from app.reading.formats.nesting import check_json_depth
from app.reading.layout.grid.arrays import AXIS_NAMES, Arrays, arrange
from app.series import ReadError, TooLarge
from app.series.errors import quote, quote_all
from core.common import Array

FORMAT = "JSON"

_FIELDS = ("name", "values", "rows", "columns", "times", "covariates")
_ARRAY = re.compile(rb"\[\s*\[\s*\[")
_MEMORY_PER_ITEM = 80
_NUMBER_TYPES = {float, int, type(None)}


def read(data: bytes, context: ReadContext) -> Draft:
    context.record(format="json")
    limits = context.limits
    items = check_json_depth(data, limits.max_json_depth)
    # A table has several fields for each value, and an array only its labels and times besides.
    most = limits.max_values + 2**20 if _ARRAY.search(data) else limits.max_fields
    if items > most:
        raise TooLarge(
            f"The JSON holds {items:,} items, too many for the limit of {limits.max_values:,} "
            "values. Send fewer time steps, rows or columns."
        )
    require("document", _MEMORY_PER_ITEM * items)
    document = _parse(data)
    if isinstance(document, list) and _is_array(document):
        document = {"values": document}
    if isinstance(document, dict) and _has_array(document):
        return _from_arrays(document, context)
    from app.reading.formats.jsonstat import find_cubes, read_cube
    from app.reading.formats.records import read_records

    if cubes := find_cubes(document):
        return read_cube(cubes, context)
    return read_records(document, context)


def _parse(data: bytes) -> Any:
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError:
        pass
    try:
        # Python and pandas write NaN, which is no JSON.
        return json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and data.lstrip().startswith(b"{"):
            lines = [line for line in data.splitlines() if line.strip()]
            try:
                return [json.loads(line) for line in lines]
            except ValueError:
                pass
        raise ReadError(
            f"The JSON is not valid at line {error.lineno}, column {error.colno}: "
            f"{error.msg.removesuffix(' at')}. Correct it there."
        ) from error


def _is_array(items: list[Any]) -> bool:
    """Whether a list is nested numbers, rather than records or lines of a table."""
    if not items or not isinstance(items[0], list):
        return not items or not isinstance(items[0], dict)
    return not any(isinstance(item, str) for item in items[0])


def _has_array(document: dict[str, Any]) -> bool:
    values = document.get("values")
    if isinstance(document.get("covariates"), dict):
        return True
    if isinstance(values, list) and values and not isinstance(values[0], list):
        # Records under the name `values`, or one column of a table.
        return not isinstance(values[0], dict) and document.keys() <= set(_FIELDS)
    return "values" in document


def _from_arrays(document: dict[str, Any], context: ReadContext) -> Draft:
    if unknown := [field for field in document if field not in _FIELDS]:
        raise ReadError(
            f"The JSON has the unknown field {quote_all(unknown)}. Its fields are "
            f"{', '.join(_FIELDS)}; reading options go in the query string."
        )
    name = document.get("name")
    if not isinstance(name, str | None):
        raise ReadError("`name` must be text. Put it in quotes.")
    axes: dict[str, Any] = {axis: _texts(document.get(axis), axis) for axis in AXIS_NAMES}
    covariates = _covariates(document.get("covariates"))
    if context.covariates_only or (covariates and context.onto and "values" not in document):
        alone = replace(context, covariates_only=True)
        return arrange(Arrays(np.empty(0), **axes, covariates=covariates), alone)
    values = _numbers(document.get("values"), context)
    return replace(arrange(Arrays(values, **axes, covariates=covariates), context), name=name)


def _covariates(given: Any) -> dict[str, NDArray[Any]]:
    if not isinstance(given, dict | None):
        raise ReadError(f'`covariates` is {_show(given)}. Give an object: {{"price": [...]}}.')
    arrays = {name: np.array(items, dtype=object) for name, items in (given or {}).items()}
    for name, array in arrays.items():
        kinds = set(map(type, array.ravel()))
        if not (kinds <= {*_NUMBER_TYPES, bool} or kinds <= {str, type(None)}):
            raise ReadError(
                f"The covariate {quote(name)} must be a regular array that holds either numbers "
                "and flags, or text, with null for a missing value."
            )
    return arrays


def _texts(items: Any, field: str) -> list[str] | None:
    if items is None:
        return None
    if not isinstance(items, list):
        raise ReadError(f"`{field}` must be a list. Put its entries in square brackets.")
    for i, item in enumerate(items):
        if type(item) not in (str, int, float):
            raise ReadError(f"{field}[{i}] is {_show(item)}. Give text or a number.")
    return [str(item) for item in items]


def _numbers(values: Any, context: ReadContext) -> Array:
    """Nested lists as an array, level by level so that a fault can be named by its place."""
    if not isinstance(values, list):
        raise ReadError(f"`values` is {_show(values)}. Give lists nested as [time][row][column].")
    shape, level = [len(values)], values
    while level and isinstance(level[0], list):
        size = len(level[0])
        for i, item in enumerate(level):
            if not isinstance(item, list) or len(item) != size:
                found = f"has {len(item)} entries" if isinstance(item, list) else "is not a list"
                raise ReadError(
                    f"The values are ragged: {_place(i, shape)} {found}, but {_place(0, shape)} "
                    f"has {size}. Give every step the same shape, with null for missing values."
                )
        context.check_values(len(level) * size, "`values`")
        shape.append(size)
        level = list(chain.from_iterable(level))
    if not set(map(type, level)) <= _NUMBER_TYPES:
        codes = context.options.missing_value or ()
        level = [None if isinstance(item, str) and item in codes else item for item in level]
        for i, item in enumerate(level):
            if type(item) not in _NUMBER_TYPES:
                raise ReadError(
                    f"{_place(i, shape)} is {_show(item)}, not a number. Write numbers without "
                    "quotes, and null for a missing value."
                )
    try:
        return np.array(level, dtype=np.float64).reshape(shape)
    except OverflowError:
        raise ReadError("One of the values is infinite as a float. Scale them down.") from None


def _place(index: int, shape: list[int]) -> str:
    return "values" + "".join(f"[{i}]" for i in np.unravel_index(index, shape))


def _show(item: Any) -> str:
    if isinstance(item, str):
        return f"the text {quote(item)}"
    if isinstance(item, list | dict):
        return "a list" if isinstance(item, list) else "an object"
    return json.dumps(item)
