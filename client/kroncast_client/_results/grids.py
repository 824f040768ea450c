"""Results that are matrices over time."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from kroncast_client._results import plots
from kroncast_client._results.base import (
    Array,
    Caveat,
    Moment,
    Result,
    Times,
    need,
    show_shape,
    show_span,
    summary,
)
from kroncast_client._results.panels import Band, Cells, Panel

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_DIMENSIONS = ("time", "row", "column")


class _Labelled(Result):
    rows: list[str]
    columns: list[str]

    def _frame(self, axis: str, steps: Sequence[Moment], arrays: Mapping[str, Array]) -> Any:
        pandas = need("pandas")
        levels, names = [steps, self.rows, self.columns], [axis, "row", "column"]
        index = pandas.MultiIndex.from_product(levels, names=names)
        return pandas.DataFrame({name: array.ravel() for name, array in arrays.items()}, index)

    def _coordinates(self, times: Sequence[Moment]) -> dict[str, Any]:
        """xarray keeps times without a zone, and the service's are in UTC."""
        zoned = any(getattr(time, "tzinfo", None) for time in times[:1])
        naive = [t.replace(tzinfo=None) if isinstance(t, datetime) else t for t in times]
        time = ("time", need("pandas").Index(naive), {"timezone": "UTC"} if zoned else {})
        return {"time": time, "row": self.rows, "column": self.columns}


class Series(_Labelled):
    """A dataset's values. It can be uploaded again, or be the `history` of a forecast."""

    times: Times
    values: Array
    """Indexed by time, row and column; NaN where missing."""

    def to_pandas(self) -> "pandas.DataFrame":
        """The column `value`, indexed by time, row and column."""
        return self._frame("time", self.times, {"value": self.values})

    def to_xarray(self) -> "xarray.DataArray":
        """With the dimensions time, row and column."""
        array: xarray.DataArray = need("xarray").DataArray(
            self.values, self._coordinates(self.times), _DIMENSIONS
        )
        return array

    def plot(self, cells: Cells | None = None) -> "Figure":
        """A map of the last step, and the course of `cells`: pairs of a row and a column."""
        return plots.series(self._panel(), cells)

    def _panel(self) -> Panel:
        return Panel(self.times, self.rows, self.columns, self.values)

    def __repr__(self) -> str:
        span = show_span(self.times[0], self.times[-1])
        return summary("Series", show_shape(self.values.shape), span)


class Interval(Result):
    level: float
    """In percent."""
    lower: Array
    upper: Array

    def __repr__(self) -> str:
        return summary("Interval", f"{self.level:.15g}%", show_shape(self.lower.shape))


class Forecast(_Labelled):
    """Arrays are indexed by time, row and column. A cell that was never observed is NaN."""

    model_id: str
    times: Times
    mean: Array
    intervals: list[Interval]
    warnings: list[Caveat]

    def interval(self, level: float) -> Interval:
        """The interval, with its `lower` and `upper`, for one of the levels that were asked for."""
        for interval in self.intervals:
            if interval.level == level:
                return interval
        raise KeyError(f"The forecast has no {level:g}% interval. Ask for it with `levels`.")

    def to_pandas(self) -> "pandas.DataFrame":
        """The columns `mean`, `lower_80`, `upper_80` and so on, indexed by time, row and column."""
        arrays = {"mean": self.mean}
        for each in self.intervals:
            arrays[f"lower_{each.level:.15g}"] = each.lower
            arrays[f"upper_{each.level:.15g}"] = each.upper
        return self._frame("time", self.times, arrays)

    def to_xarray(self) -> "xarray.Dataset":
        """`mean` by time, row and column and, with intervals, `lower` and `upper` by level too."""
        library = need("xarray")
        variables: dict[str, Any] = {"mean": (_DIMENSIONS, self.mean)}
        coordinates = self._coordinates(self.times)
        if self.intervals:
            coordinates["level"] = [each.level for each in self.intervals]
            for bound in ("lower", "upper"):
                bounds = [getattr(each, bound) for each in self.intervals]
                variables[bound] = (("level", *_DIMENSIONS), bounds)
        dataset: xarray.Dataset = library.Dataset(variables, coordinates)
        return dataset

    def plot(self, cells: Cells | None = None, *, history: Series | None = None) -> "Figure":
        """A map of the first step, and fan charts of `cells`: pairs of a row and a column.

        With `history`, such as `client.values(dataset)`, the charts show the observations too.
        """
        if not isinstance(history, Series | None):
            raise TypeError("`history` must be a Series, as client.values(dataset) gives.")
        bands = [Band(each.level, each.lower, each.upper) for each in self.intervals]
        panel = Panel(self.times, self.rows, self.columns, self.mean, bands)
        return plots.forecast(panel, cells, history._panel() if history else None)

    def __repr__(self) -> str:
        levels = " and ".join(f"{each.level:.15g}%" for each in self.intervals)
        return summary(
            "Forecast",
            show_shape(self.mean.shape),
            show_span(self.times[0], self.times[-1]),
            levels and f"intervals of {levels}",
            warnings=self.warnings,
        )


class Cell(Result):
    row: str
    column: str


class ImpulseResponse(_Labelled):
    """How a shock of 1 spreads: in the data's units, or in log units if the model takes logs."""

    shock: Cell
    response: Array
    """What the shock adds to each cell, indexed by step, row and column. Step 0 is the shock."""
    warnings: list[Caveat]

    def to_pandas(self) -> "pandas.DataFrame":
        """The column `response`, indexed by step, row and column."""
        return self._frame("step", range(len(self.response)), {"response": self.response})

    def to_xarray(self) -> "xarray.DataArray":
        """With the dimensions step, row and column."""
        labels = {"step": range(len(self.response)), "row": self.rows, "column": self.columns}
        array: xarray.DataArray = need("xarray").DataArray(
            self.response, labels, tuple(labels), name="response"
        )
        return array

    def plot(self, cells: Cells | None = None) -> "Figure":
        """A map of the summed response, and the course of `cells`; by default the most moved."""
        panel = Panel(range(len(self.response)), self.rows, self.columns, self.response)
        return plots.impulse_response(panel, cells, f"{self.shock.row}, {self.shock.column}")

    def __repr__(self) -> str:
        shock = f"shock to ({self.shock.row!r}, {self.shock.column!r})"
        shape = show_shape(self.response.shape)
        return summary("ImpulseResponse", shock, shape, warnings=self.warnings)
