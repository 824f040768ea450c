"""Puts a frame's values on a grid."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kroncast_client._inputs.grid import LABEL_SEPARATOR, Grid
from kroncast_client._inputs.roles import ISO_DATE, find_roles
from kroncast_client._inputs.table import AmbiguousLayout, Codes, Field, Table

# Beyond this, a grid that is nearly all gaps is left to the service, which has a limit.
_SMALL_GRID = 10**7


@dataclass(frozen=True, eq=False)
class _Axis:
    """`codes` broadcast against the values' lines × columns."""

    codes: Codes
    labels: list[str]

    def ordered_by(self, keys: NDArray[Any]) -> "_Axis":
        order = np.argsort(keys, kind="stable")
        return _Axis(np.argsort(order)[self.codes], [self.labels[i] for i in order])


def pivot(table: Table, options: Mapping[str, Any]) -> Grid:
    if not table.length or not table.columns:
        raise ValueError("The frame is empty. Give it some values.")
    roles = find_roles(table, options)
    time = _in_time_order(roles.time) if roles.time else _Axis(np.arange(table.length)[:, None], [])
    row = _side(roles.row, keep_order="row_order" in options)
    column = _side(roles.column, keep_order="column_order" in options)
    shape = tuple(int(axis.codes.max()) + 1 for axis in (time, row, column))
    count = table.length * len(roles.values)
    # Two columns that say the same, such as a code and a name, would leave most cells empty.
    if math.prod(shape) >= (2 * count if roles.inferred else max(20 * count, _SMALL_GRID)):
        raise AmbiguousLayout(f"The frame's labels make a grid of {shape} that is mostly empty.")
    positions = {field: position for position, field in enumerate(table.columns)}
    values = table.numbers([positions[field] for field in roles.values])
    places = (time.codes * shape[1] + row.codes) * shape[2] + column.codes
    places = np.broadcast_to(places, values.shape)
    grid, taken = np.full(math.prod(shape), np.nan), np.zeros(math.prod(shape), dtype=bool)
    grid[places], taken[places] = values, True
    if np.count_nonzero(taken) < count:
        raise AmbiguousLayout("The frame has several values for one time, row and column.")
    if options.get("absent") == "zero" and not taken.all():
        raise AmbiguousLayout("On a grid, cells without a line could not be told from nulls.")
    return Grid(grid.reshape(shape), time.labels or None, row.labels or None, column.labels or None)


def _axis(key: Field) -> _Axis:
    codes, labels = key.factors
    if codes.min() < 0:
        what = f"The frame's {key.place} {key.name!r}" if key.name else f"The frame's {key.place}"
        raise ValueError(
            f"{what} holds labels or times, but is null at position {codes.argmin():,}. Fill or "
            "drop the nulls, or name others as `time`, `row` and `column`."
        )
    return _Axis(codes[None, :] if key.place == "header" else codes[:, None], labels)


def _numbers(key: Field) -> NDArray[np.float64] | None:
    """Booleans count as integers among values, but their labels are words."""
    labels = key.factors[1]
    return np.array(labels, float) if key.is_number and labels[0] not in ("True", "False") else None


def _in_time_order(key: Field) -> _Axis:
    """Text that is not ISO 8601 keeps its order: only the service can read it."""
    axis = _axis(key)
    if (numbers := _numbers(key)) is not None:
        return axis.ordered_by(numbers)
    if key.kind == "text" and all(map(ISO_DATE.fullmatch, axis.labels)):
        return axis.ordered_by(np.array(axis.labels))
    return axis


def _side(keys: list[Field], *, keep_order: bool) -> _Axis:
    """As in a file, text keeps its order, and numbers are sorted unless they fall throughout."""
    if not keys:
        return _Axis(np.zeros((1, 1), dtype=np.int64), [])
    axis = reduce(_combined, map(_axis, keys))
    numbers = None if keep_order or len(keys) > 1 else _numbers(keys[0])
    return axis.ordered_by(numbers) if numbers is not None and any(np.diff(numbers) > 0) else axis


def _combined(left: _Axis, right: _Axis) -> _Axis:
    """The pairs that occur, as they first appear."""
    codes = left.codes * len(right.labels) + right.codes
    pairs, firsts, places = np.unique(codes.ravel(), return_index=True, return_inverse=True)
    split = (divmod(pair, len(right.labels)) for pair in pairs.tolist())
    labels = [left.labels[i] + LABEL_SEPARATOR + right.labels[j] for i, j in split]
    return _Axis(places.reshape(codes.shape), labels).ordered_by(firsts)
