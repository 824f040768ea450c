"""The labelled arrays that plots take, and the choice of cells to chart."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from kroncast_client._inputs.grid import quote_all, time_texts
from kroncast_client._results.base import Array, Mask, TimeLabel

Cells: TypeAlias = Sequence[tuple[str | float, str | float]]

_DEFAULT_CELLS = 6
_MIN_HISTORY_SHOWN = 30


class Band(NamedTuple):
    level: float
    lower: Array
    upper: Array


class Matrix(NamedTuple):
    name: str
    term: int
    lag: int
    rows: list[str]
    columns: list[str]
    values: Array
    significant: Mask | None = None


@dataclass(frozen=True, eq=False)
class PlotData:
    """Labelled matrices over time."""

    times: Sequence[TimeLabel]
    rows: list[str]
    columns: list[str]
    values: Array
    bands: Sequence[Band] = ()
    quantiles: Sequence[tuple[float, Array]] = ()
    samples: Array | None = None

    def find(self, cells: Cells) -> list[tuple[int, int]]:
        """The positions of cells that are given by label or, where none matches, by position."""
        if not cells or any(isinstance(cell, str) or np.shape(cell) != (2,) for cell in cells):
            example = [(self.rows[0], self.columns[0])]
            raise ValueError(f"`cells` must list pairs of a row and a column, such as {example}.")
        return [
            (_position(row, self.rows, "row"), _position(column, self.columns, "column"))
            for row, column in cells
        ]

    def sample_cells(self) -> list[tuple[int, int]]:
        """A few cells that have values, from all over the grid."""
        known = np.argwhere(~np.isnan(self.values).all(axis=0))
        chosen = np.linspace(0, len(known) - 1, min(_DEFAULT_CELLS, len(known))).round()
        return [(row, column) for row, column in known[chosen.astype(int)].tolist()]

    def largest_cells(self) -> list[tuple[int, int]]:
        """The few cells with the largest absolute values."""
        order = np.argsort(-np.abs(self.values).max(axis=0), axis=None, kind="stable")
        return [divmod(place, len(self.columns)) for place in order[:_DEFAULT_CELLS].tolist()]

    def leading_to(self, forecast: "PlotData") -> tuple["PlotData", "PlotData"]:
        """This history cut to the steps around a forecast, and the forecast, with like times."""
        values = self.values
        for axis, own, wanted in (
            (1, self.rows, forecast.rows),
            (2, self.columns, forecast.columns),
        ):
            if wanted == ["total"]:
                seen = ~np.isnan(values)
                total = values.sum(axis, keepdims=True, where=seen)
                values = np.where(seen.any(axis, keepdims=True), total, np.nan)
            elif own != wanted:
                raise ValueError(
                    "`history` has other labels. Give the values of the model's dataset."
                )
        before: list[Any] = list(self.times)
        ahead: list[Any] = list(forecast.times)
        # In a climate model's calendar, the dates of one may all exist, and the other's not.
        if isinstance(before[0], str) or isinstance(ahead[0], str):
            before, ahead = time_texts(before), time_texts(ahead)
        start = bisect_left(before, ahead[0]) - max(_MIN_HISTORY_SHOWN, 3 * len(ahead))
        part = slice(max(start, 0), bisect_right(before, ahead[-1]))
        if not before[part]:
            raise ValueError("`history` begins after the forecast ends. Give earlier steps.")
        near = replace(self, times=before[part], values=values[part])
        return near, replace(forecast, times=ahead)


def _position(given: str | float, labels: list[str], side: str) -> int:
    if str(given) in labels:
        return labels.index(str(given))
    if isinstance(given, int | np.integer) and 0 <= given < len(labels):
        return int(given)
    raise ValueError(
        f"There is no {side} {given!r}. Give one of {quote_all(labels)}, or a position from 0."
    )
