"""Covariates in memory, as the arrays of an upload or the lists of a scenario."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kroncast_client._inputs.frames import as_table
from kroncast_client._inputs.grid import numbers
from kroncast_client._inputs.roles import find_roles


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
    return [table.columns[i].name for i, each in zip(unused, varies, strict=True) if each]


def _array(name: str, given: Any) -> NDArray[Any]:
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
