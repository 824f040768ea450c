"""A caller's observations as a forecast takes them: by position, in the dataset's order."""

import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kroncast_client._inputs.encoding import check_axes, is_file, to_grid
from kroncast_client._inputs.frames import as_table
from kroncast_client._inputs.grid import Axes, Grid, Labels, quote_all
from kroncast_client._inputs.pivot import pivot
from kroncast_client._inputs.roles import ROLES
from kroncast_client._inputs.table import AmbiguousLayout, Table
from kroncast_client._results.resources import Dataset


def arrange(
    history: Any,
    times: Labels | None,
    layout: Mapping[str, Any],
    dataset: Dataset | None,
    shape: tuple[int, int, int] | None = None,
) -> tuple[dict[str, Any], int]:
    """The request's fields, and how many cells the history leaves out.

    `dataset` is there if the history has labels of its own. `shape` is the model's, which lacks the
    labels that the dataset has gained since.
    """
    if is_file(history):
        raise TypeError("`history` cannot be a file. Read it into an array or a frame.")
    check_axes(history, Axes(times))
    table = as_table(history)
    if table and dataset:
        grid = _pivot(table, layout, dataset)
    else:
        grid = to_grid(history, Axes(times), layout)
    values, absent = _align(grid, dataset) if dataset else (_steps(grid.values, layout), 0)
    if shape:
        values = values[:, : shape[1], : shape[2]]
    if np.isinf(values).any():
        place = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise ValueError(f"`history` is infinite at {place}. Give a finite number, or NaN.")
    nested = np.where(np.isnan(values), None, values.astype(np.float64))  # type: ignore[call-overload]
    return {"history": nested, "times": grid.times}, absent


def _steps(values: NDArray[Any], layout: Mapping[str, Any]) -> NDArray[Any]:
    if layout or values.ndim not in (2, 3):
        raise ValueError(
            f"`history` has the shape {values.shape}. Give one matrix or time × rows × columns, "
            "in that order and without `time`, `row` or `column`."
        )
    return values if values.ndim == 3 else values[None]


def _pivot(table: Table, layout: Mapping[str, Any], dataset: Dataset) -> Grid:
    """A frame that has the columns of the dataset's own table is read as that table was."""
    names = {field.name for field in (*table.index, *table.columns)}
    read = {role: dataset.reading.get(role, []) for role in ROLES}
    # A panel's columns are its values' names, which are all among the dataset's labels.
    if dataset.reading.get("layout") == "panel":
        read |= {"column": [], "value": [name for name in dataset.columns if name in names]}
    alike = all(read[role] for role in ("time", "row", "value")) and all(
        names.issuperset(columns) for columns in read.values()
    )
    try:
        return pivot(table, layout or (read if alike else {}))
    except AmbiguousLayout as error:
        raise ValueError(
            f"{error} Say what `history` holds with `time`, `row`, `column` and `value`, or give "
            "it as an array."
        ) from None


def _align(grid: Grid, dataset: Dataset) -> tuple[NDArray[Any], int]:
    """Reindexes to the dataset's labels, transposing if rows and columns are swapped."""
    try:
        return _reindex(grid, dataset)
    except ValueError as error:
        if grid.rows is None and grid.columns is None:
            raise
        values = grid.values.transpose(0, 2, 1)
        try:
            return _reindex(
                replace(grid, values=values, rows=grid.columns, columns=grid.rows), dataset
            )
        except ValueError:
            raise error from None


def _reindex(grid: Grid, dataset: Dataset) -> tuple[NDArray[Any], int]:
    steps, height, width = grid.values.shape
    rows = _positions(grid.rows, height, dataset.rows, "row")
    columns = _positions(grid.columns, width, dataset.columns, "column")
    values = np.full((steps, *dataset.shape[1:]), np.nan)
    values[:, np.array(rows, dtype=int)[:, None], columns] = grid.values
    return values, len(dataset.rows) * len(dataset.columns) - height * width


def _positions(given: list[str] | None, size: int, stored: list[str], side: str) -> list[int]:
    if given is None:
        if size != len(stored):
            raise ValueError(
                f"`history` has {size:,} {side}s and the dataset has {len(stored):,}. Give them "
                f"all in the dataset's order, or label the {side}s."
            )
        return list(range(size))
    exact = {label: position for position, label in enumerate(stored)}
    equal = {_normalized(label): position for position, label in enumerate(stored)}
    found = [exact.get(label, equal.get(_normalized(label))) for label in given]
    if unknown := [label for label, place in zip(given, found, strict=True) if place is None]:
        raise ValueError(
            f"The dataset has no {side} {quote_all(unknown)}; its {side}s are "
            f"{quote_all(stored)}. Correct the label in `history`, or drop it."
        )
    if len(set(found)) < size:
        raise ValueError(f"`history` repeats a {side} among {quote_all(given)}. Keep one of each.")
    return [place for place in found if place is not None]


def _normalized(label: str) -> str | float:
    """A key under which "190" matches "190.0", and "007" the 7 that a CSV reader made of it."""
    try:
        return label if np.isnan(number := float(label)) else number
    except ValueError:
        return unicodedata.normalize("NFC", label.strip())
