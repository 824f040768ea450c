"""Covariates in memory, as the arrays of an upload or the lists of a scenario."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kroncast_client._inputs.frames import as_table
from kroncast_client._inputs.grid import is_a, numbers
from kroncast_client._inputs.roles import find_roles

# These two rules are the service's, for the tables that it reads itself.
_IDENTIFIER = re.compile(
    r"(?:.* )?(?:id|no|nr|number|\w*nummer|code|key|ref)|order|invoice|receipt|transaction|sku|ean"
)
_WORDS = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_LINES_PER_NUMBER, _LEAST_NUMBERS = 10, 10


def as_arrays(covariates: Mapping[str, Any]) -> dict[str, NDArray[Any]]:
    """Each as numbers with NaN, or as text with "", for what is missing."""
    return {str(name): _array(str(name), given) for name, given in covariates.items()}


def as_scenario(covariates: Mapping[str, Any], horizon: int) -> dict[str, list[Any]]:
    """A single value, or a single matrix, holds for every step."""
    scenario = {}
    for name, array in as_arrays(covariates).items():
        if array.ndim in (0, 2):
            array = np.broadcast_to(array, (horizon, *array.shape))
        if array.dtype.kind == "f" and np.isinf(array).any():
            raise ValueError(f"The covariate {name!r} is infinite. Give a finite number.")
        items = array.astype(object)
        items[array == "" if array.dtype.kind == "U" else np.isnan(array)] = None
        scenario[name] = items.tolist()
    return scenario


def own_times(covariates: Mapping[str, Any]) -> Any:
    """The times by which pandas Series or xarray arrays among them are indexed, or None."""
    indexes = [_index(given) for given in covariates.values()]
    if not (timed := [index for index in indexes if index is not None and _holds_times(index)]):
        return None
    if len(timed) < len(indexes) or not all(index.equals(timed[0]) for index in timed):
        raise ValueError(
            "The covariates are not all indexed by the same times. Send them one by one, or as "
            "the columns of a frame."
        )
    return timed[0]


def unused_numbers(data: Any, layout: Mapping[str, Any]) -> list[str]:
    """The columns of numbers that vary, and that pivoting a frame leaves out."""
    if (table := as_table(data)) is None:
        return []
    roles = find_roles(table, layout)
    if len(roles.values) > 1:
        # The caller has picked some of a panel's indicators.
        return []
    used = {roles.time, *roles.row, *roles.column, *roles.values}
    unused = [i for i, field in enumerate(table.columns) if field.is_number and field not in used]
    values = table.numbers(unused) if unused else np.empty((1, 0))
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    names = [table.columns[i].name for i in unused]
    columns = zip(names, values.T, varies, strict=True)
    return [name for name, each, vary in columns if vary and not _identifies(name, each)]


def _identifies(name: str, column: NDArray[np.float64]) -> bool:
    """Whether it holds ids: whole numbers that are called so, or that rise down the lines."""
    given = column[~np.isnan(column)]
    if not np.array_equal(given, given.round()):
        return False
    if _IDENTIFIER.fullmatch(_WORDS.sub(" ", name).strip().casefold()):
        return True
    rises = np.count_nonzero(given[1:] > given[:-1])
    often = rises >= max(len(given) / _LINES_PER_NUMBER, _LEAST_NUMBERS)
    return bool(often and (given[1:] >= given[:-1]).all())


def _index(given: Any) -> Any:
    if is_a(given, "xarray", "DataArray") and given.ndim == 1:
        return given.indexes.get(given.dims[0])
    return given.index if is_a(given, "pandas", "Series") else None


def _holds_times(index: Any) -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "period")


def _has_labels(given: Any) -> bool:
    """Whether it says which rows or columns its values are for."""
    if (index := _index(given)) is not None:
        return not (_holds_times(index) or index.dtype.kind in "iuf")
    return is_a(given, "pandas", "DataFrame") or (
        is_a(given, "xarray", "DataArray") and given.ndim > 1
    )


def _array(name: str, given: Any) -> NDArray[Any]:
    if _has_labels(given):
        raise TypeError(
            f"The covariate {name!r} has labels, but arrays given by name are matched by position. "
            "Put it in the order of the dataset's times, rows and columns, and give its "
            "`.to_numpy()`."
        )
    if getattr(getattr(given, "dtype", None), "kind", "O") in "OUST":
        items = np.array(given, dtype=object)
        if any(isinstance(item, str) for item in items.flat):
            texts = [item if isinstance(item, str) else _other(item) for item in items.flat]
            return np.array(texts, dtype=str).reshape(items.shape)
    try:
        return numbers(given)
    except ValueError as error:
        raise ValueError(f"In the covariate {name!r}: {error}") from None


def _other(item: object) -> str:
    """A number among texts is a category too."""
    return "" if item is None or str(item) in ("nan", "<NA>", "NaT") else str(item)
