"""Results that are matrices over time."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from kroncast_client._results import plots
from kroncast_client._results.base import (
    Array,
    Result,
    ServiceWarning,
    TimeLabel,
    Times,
    format_repr,
    format_shape,
    format_span,
    import_optional,
)
from kroncast_client._results.plot_data import Band, Cells, PlotData

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure

_DIMENSIONS = ("time", "row", "column")


class _Labelled(Result):
    rows: list[str]
    columns: list[str]

    def _frame(self, axis: str, steps: Sequence[TimeLabel], arrays: Mapping[str, Array]) -> Any:
        pandas = import_optional("pandas")
        levels, names = [steps, self.rows, self.columns], [axis, "row", "column"]
        index = pandas.MultiIndex.from_product(levels, names=names)
        return pandas.DataFrame({name: array.ravel() for name, array in arrays.items()}, index)

    def _coordinates(self, times: Sequence[TimeLabel]) -> dict[str, Any]:
        """xarray keeps times without a zone, and the service's are in UTC."""
        zoned = any(getattr(time, "tzinfo", None) for time in times[:1])
        naive = [t.replace(tzinfo=None) if isinstance(t, datetime) else t for t in times]
        time = (
            "time",
            import_optional("pandas").Index(naive),
            {"timezone": "UTC"} if zoned else {},
        )
        return {"time": time, "row": self.rows, "column": self.columns}


class Series(_Labelled):
    """A dataset's values. It can be uploaded again, or be the `history` of a forecast.

    Attributes
    ----------
    values : ndarray of shape (T, p1, p2)
        By time, row and column; NaN where missing.
    times : list of length T
        Datetimes (in UTC if the dataset has a time zone) or numbers. They stay text if one is
        a date that Python lacks, such as a climate model's 30 February.
    rows, columns : list of str, of length p1 and p2
        The row and column labels.
    """

    times: Times
    values: Array

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a long data frame.

        Returns
        -------
        pandas.DataFrame of shape (T * p1 * p2, 1)
            The column `value`, indexed by time, row and column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        return self._frame("time", self.times, {"value": self.values})

    def to_xarray(self) -> "xarray.DataArray":
        """Convert to a labelled array.

        Returns
        -------
        xarray.DataArray of shape (T, p1, p2)
            With the dimensions time, row and column.

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        array: xarray.DataArray = import_optional("xarray").DataArray(
            self.values, self._coordinates(self.times), _DIMENSIONS
        )
        return array

    def plot(self, cells: Cells | None = None) -> "Figure":
        """Plot the last time step as a heat map, and some cells over time.

        Parameters
        ----------
        cells : sequence of (row, column), optional
            The cells to chart: by label or, where no label matches, by position from 0.
            Default: up to six, spread over the matrix.

        Returns
        -------
        matplotlib.figure.Figure
            The heat map, beside a line chart for each cell.

        Raises
        ------
        ValueError
            If `cells` is not a list of pairs, or names an unknown row or column.
        ImportError
            If matplotlib is not installed.
        """
        return plots.series(self._plot_data(), cells)

    def _plot_data(self) -> PlotData:
        return PlotData(self.times, self.rows, self.columns, self.values)

    def __repr__(self) -> str:
        span = format_span(self.times[0], self.times[-1])
        return format_repr("Series", format_shape(self.values.shape), span)


class Interval(Result):
    """An interval for each value of a forecast or a response: for each alone, not jointly.

    Attributes
    ----------
    level : float
        Nominal coverage, in percent.
    lower, upper : ndarray of shape (horizon, p1, p2)
        The bounds, by time, row and column.
    """

    level: float
    lower: Array
    upper: Array

    def __repr__(self) -> str:
        return format_repr("Interval", f"{self.level:.15g}%", format_shape(self.lower.shape))


def _bounds(intervals: Sequence[Interval]) -> dict[str, Array]:
    return {
        f"{bound}_{each.level:.15g}": getattr(each, bound)
        for each in intervals
        for bound in ("lower", "upper")
    }


class Quantile(Result):
    """One quantile of each forecast value. Quantiles never cross.

    Attributes
    ----------
    quantile : float
        The probability that a value falls below.
    values : ndarray of shape (horizon, p1, p2)
        By time, row and column.
    """

    quantile: float
    values: Array

    def __repr__(self) -> str:
        return format_repr("Quantile", f"{self.quantile:.15g}", format_shape(self.values.shape))


class Forecast(_Labelled):
    """Point forecasts and prediction intervals. With `sum_over`, a summed axis has length 1.

    Attributes
    ----------
    mean : ndarray of shape (horizon, p1, p2)
        Point forecasts by time, row and column; medians if a named method takes logarithms. NaN
        for a cell that was never observed in training, or is closed and has no values then.
    intervals : list of Interval
        One for each of the `levels` requested. `interval` looks one up.
    quantiles : list of Quantile, default=[]
        One for each of the `quantiles` requested. `quantile` looks one up.
    samples : ndarray of shape (samples, horizon, p1, p2), optional
        Joint paths, if any were requested.
    baseline : ndarray of shape (horizon, p1, p2), optional
        With `explain`, the forecast without the effects of covariates and of the calendar.
    effects : dict of str to ndarray of shape (horizon, p1, p2), optional
        With `explain`, what each covariate, the "calendar" and the "holidays" add to `baseline`.
    times : list of length horizon
        The times that are forecast. See `Series.times`.
    rows, columns : list of str, of length p1 and p2
        The row and column labels.
    model_id : str
        Id of the model that made the forecast, also if an alias was given.
    warnings : list of ServiceWarning
        Warnings about the forecast, each with a `code` and a `message`.

    Examples
    --------
    >>> forecast = client.forecast(model, horizon=4, levels=[80])
    >>> forecast.to_pandas().columns.tolist()
    ['mean', 'lower_80', 'upper_80']
    >>> forecast.to_xarray()["lower"].dims
    ('level', 'time', 'row', 'column')
    >>> figure = forecast.plot([("north", "a")], history=client.values(dataset))
    """

    model_id: str
    times: Times
    mean: Array
    intervals: list[Interval]
    quantiles: list[Quantile] = []  # noqa: RUF012 (pydantic copies it)
    samples: Array | None = None
    baseline: Array | None = None
    effects: dict[str, Array] | None = None
    warnings: list[ServiceWarning]

    def interval(self, level: float) -> Interval:
        """Look up the prediction interval of a level.

        Parameters
        ----------
        level : float
            One of the `levels` that the forecast was requested with, in percent.

        Returns
        -------
        Interval
            Its `lower` and `upper` have shape (horizon, p1, p2).

        Raises
        ------
        KeyError
            If the level was not requested.
        """
        for interval in self.intervals:
            if interval.level == level:
                return interval
        raise KeyError(f"The forecast has no {level:g}% interval. Ask for it with `levels`.")

    def quantile(self, quantile: float) -> Array:
        """Look up the values of a quantile.

        Parameters
        ----------
        quantile : float
            One of the `quantiles` that the forecast was requested with.

        Returns
        -------
        ndarray of shape (horizon, p1, p2)
            By time, row and column.

        Raises
        ------
        KeyError
            If the quantile was not requested.
        """
        for each in self.quantiles:
            if each.quantile == quantile:
                return each.values
        raise KeyError(f"The forecast has no quantile {quantile:g}. Ask for it with `quantiles`.")

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a long data frame.

        Returns
        -------
        pandas.DataFrame of shape (horizon * p1 * p2, columns)
            The columns `mean`, `lower_80`, `upper_80`, `quantile_0.5`, `sample_1`, `baseline`,
            `effect_price` and so on, indexed by time, row and column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        arrays = {"mean": self.mean, **_bounds(self.intervals)}
        arrays |= {f"quantile_{each.quantile:.15g}": each.values for each in self.quantiles}
        if self.samples is not None:
            arrays |= {f"sample_{number}": path for number, path in enumerate(self.samples, 1)}
        return self._frame("time", self.times, arrays | self._explanation())

    def _explanation(self) -> dict[str, Array]:
        effects = {f"effect_{name}": effect for name, effect in (self.effects or {}).items()}
        return {} if self.baseline is None else {"baseline": self.baseline, **effects}

    def to_xarray(self) -> "xarray.Dataset":
        """Convert to labelled arrays.

        Returns
        -------
        xarray.Dataset
            mean(time, row, column) and, where they were requested, lower and upper(level, time,
            row, column), quantiles(quantile, time, row, column) and samples(sample, time, row,
            column).

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        library = import_optional("xarray")
        variables: dict[str, Any] = {"mean": (_DIMENSIONS, self.mean)}
        variables |= {name: (_DIMENSIONS, part) for name, part in self._explanation().items()}
        coordinates = self._coordinates(self.times)
        if self.intervals:
            coordinates["level"] = [each.level for each in self.intervals]
            for bound in ("lower", "upper"):
                bounds = [getattr(each, bound) for each in self.intervals]
                variables[bound] = (("level", *_DIMENSIONS), bounds)
        if self.quantiles:
            coordinates["quantile"] = [each.quantile for each in self.quantiles]
            values = [each.values for each in self.quantiles]
            variables["quantiles"] = (("quantile", *_DIMENSIONS), values)
        if self.samples is not None:
            variables["samples"] = (("sample", *_DIMENSIONS), self.samples)
        dataset: xarray.Dataset = library.Dataset(variables, coordinates)
        return dataset

    def plot(self, cells: Cells | None = None, *, history: Series | None = None) -> "Figure":
        """Plot the first step that has a forecast as a heat map, and fan charts of some cells.

        Parameters
        ----------
        cells : sequence of (row, column), optional
            The cells to chart: by label or, where no label matches, by position from 0.
            Default: up to six, spread over the matrix.
        history : Series, optional
            Observations to draw too, such as ``client.values(dataset)``. They are added up along
            the rows or columns that the forecast sums over. Default: none.

        Returns
        -------
        matplotlib.figure.Figure
            The heat map, beside a fan chart for each cell, with up to 30 of the samples.

        Raises
        ------
        ValueError
            If `cells` names an unknown row or column, or `history` has other labels or begins
            after the forecast ends.
        TypeError
            If `history` is not a `Series`.
        ImportError
            If matplotlib is not installed.
        """
        if not isinstance(history, Series | None):
            raise TypeError("`history` must be a Series, as client.values(dataset) gives.")
        bands = [Band(each.level, each.lower, each.upper) for each in self.intervals]
        lines = [(each.quantile, each.values) for each in self.quantiles]
        data = PlotData(self.times, self.rows, self.columns, self.mean, bands, lines, self.samples)
        return plots.forecast(data, cells, history._plot_data() if history else None)

    def __repr__(self) -> str:
        levels = " and ".join(f"{each.level:.15g}%" for each in self.intervals)
        return format_repr(
            "Forecast",
            format_shape(self.mean.shape),
            format_span(self.times[0], self.times[-1]),
            levels and f"intervals of {levels}",
            self.quantiles and f"quantiles {[each.quantile for each in self.quantiles]}",
            self.samples is not None and f"{len(self.samples):,} samples",
            warnings=self.warnings,
        )


class Cell(Result):
    """One entry of the matrix.

    Attributes
    ----------
    row, column : str
        Its labels.
    """

    row: str
    column: str


class ImpulseResponse(_Labelled):
    """The effect on later forecasts of adding 1 to one cell's latest value.

    Attributes
    ----------
    response : ndarray of shape (horizon + 1, p1, p2)
        What the shock adds, by step, row and column; step 0 is the shock itself. In the data's
        units, or in log units if the model takes logarithms.
    intervals : list of Interval, default=[]
        A confidence band for each of the `levels` requested, shaped as `response`.
    shock : Cell
        The `row` and `column` of the shocked cell.
    rows, columns : list of str, of length p1 and p2
        The row and column labels.
    warnings : list of ServiceWarning
        Warnings about the response, each with a `code` and a `message`.
    """

    shock: Cell
    response: Array
    intervals: list[Interval] = []  # noqa: RUF012 (pydantic copies it)
    warnings: list[ServiceWarning]

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a long data frame.

        Returns
        -------
        pandas.DataFrame of shape ((horizon + 1) * p1 * p2, 1 + 2 * len(intervals))
            The columns `response`, `lower_95`, `upper_95` and so on, indexed by step, row and
            column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        arrays = {"response": self.response, **_bounds(self.intervals)}
        return self._frame("step", range(len(self.response)), arrays)

    def to_xarray(self) -> "xarray.DataArray":
        """Convert to a labelled array.

        Returns
        -------
        xarray.DataArray of shape (horizon + 1, p1, p2)
            With the dimensions step, row and column. Any bands are its coordinates `lower_95`,
            `upper_95` and so on.

        Raises
        ------
        ImportError
            If xarray is not installed.
        """
        labels = {"step": range(len(self.response)), "row": self.rows, "column": self.columns}
        bands = {name: (tuple(labels), bound) for name, bound in _bounds(self.intervals).items()}
        array: xarray.DataArray = import_optional("xarray").DataArray(
            self.response, {**labels, **bands}, tuple(labels), name="response"
        )
        return array

    def plot(self, cells: Cells | None = None) -> "Figure":
        """Plot the cumulative response as a heat map, and some cells' responses step by step.

        Parameters
        ----------
        cells : sequence of (row, column), optional
            The cells to chart: by label or, where no label matches, by position from 0.
            Default: the six with the largest response.

        Returns
        -------
        matplotlib.figure.Figure
            The heat map, beside a line chart for each cell.

        Raises
        ------
        ValueError
            If `cells` is not a list of pairs, or names an unknown row or column.
        ImportError
            If matplotlib is not installed.
        """
        bands = [Band(each.level, each.lower, each.upper) for each in self.intervals]
        data = PlotData(range(len(self.response)), self.rows, self.columns, self.response, bands)
        return plots.impulse_response(data, cells, f"{self.shock.row}, {self.shock.column}")

    def __repr__(self) -> str:
        shock = f"shock to ({self.shock.row!r}, {self.shock.column!r})"
        shape = format_shape(self.response.shape)
        return format_repr("ImpulseResponse", shock, shape, warnings=self.warnings)
