"""A model's anomalies and its accuracy since training."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from kroncast_client._results import plots
from kroncast_client._results.base import Result, ServiceWarning, Time, format_repr, import_optional
from kroncast_client._results.scores import Metric

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


class Anomaly(Result):
    """An observation outside its one-step prediction interval.

    Attributes
    ----------
    time : datetime, int, float or str
        When it was observed. See `Series.times`.
    row, column : str
        The labels of its cell.
    value, expected : float
        What was observed, and its forecast from the steps before.
    lower, upper : float
        The bounds of the interval.
    """

    time: Time
    row: str
    column: str
    value: float
    expected: float
    lower: float
    upper: float


class AnomalyPage(Result):
    model_id: str
    items: list[Anomaly]
    next_cursor: str | None
    warnings: list[ServiceWarning]


class Anomalies(Result):
    """A model's anomalies. It can be iterated over, and is false if there are none.

    Attributes
    ----------
    items : list of Anomaly
        Latest first.
    model_id : str
        Id of the model that found them, also if an alias was given.
    warnings : list of ServiceWarning
        "covariate_gaps", if a covariate had no value at the step of an anomaly.
    """

    model_id: str
    items: list[Anomaly]
    warnings: list[ServiceWarning]

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert to a data frame.

        Returns
        -------
        pandas.DataFrame
            The columns `value`, `expected`, `lower` and `upper`, indexed by time, row and column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        lines, names = map(dict, self.items), list(Anomaly.model_fields)
        frame = import_optional("pandas").DataFrame(lines, columns=names)
        return frame.set_index(["time", "row", "column"]).astype(float)

    def __iter__(self) -> Iterator[Anomaly]:  # type: ignore[override]
        return iter(self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __repr__(self) -> str:
        return format_repr("Anomalies", f"{len(self):,} of {self.model_id}", warnings=self.warnings)


class CellPerformance(Result):
    """One cell's scores, as in `Performance`.

    Attributes
    ----------
    row, column : str
        The labels of the cell.
    rmse : float
        Root mean squared error, in the data's units.
    rmsse, bias : float
        NaN if the cell was constant in training, and so has no scale.
    """

    row: str
    column: str
    rmse: Metric
    rmsse: Metric
    bias: Metric


class Performance(Result):
    """The scores of a model's one-step forecasts since training; NaN where there is none.

    Attributes
    ----------
    steps : int
        Number of time steps that had something to score.
    rmsse : float
        Root mean squared scaled error, as in a backtest.
    expected_rmsse : float
        The same score on the steps that the fit held out.
    bias : float
        Mean of observed minus expected, on the scale of `rmsse`: positive if forecasts are low.
    coverage : dict of str to float
        For the levels "80" and "95", the share of values inside the prediction interval.
    worst_cells : list of CellPerformance
        The five with the largest scaled errors, worst first.
    model_id : str
        Id of the model, also if an alias was given.
    warnings : list of ServiceWarning
        "stale_model", and the others that a forecast would carry about its model and data.
    """

    model_id: str
    steps: int
    rmsse: Metric
    expected_rmsse: Metric
    bias: Metric
    coverage: dict[str, float]
    worst_cells: list[CellPerformance]
    warnings: list[ServiceWarning]

    def to_pandas(self) -> "pandas.DataFrame":
        """Convert the scores of the worst cells to a data frame.

        Returns
        -------
        pandas.DataFrame
            The columns `rmse`, `rmsse` and `bias`, indexed by row and column.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        lines, names = map(dict, self.worst_cells), list(CellPerformance.model_fields)
        frame = import_optional("pandas").DataFrame(lines, columns=names)
        return frame.set_index(["row", "column"]).astype(float)

    def plot(self) -> "Figure":
        """Plot the RMSSE that was expected beside that of all cells and of the worst.

        Returns
        -------
        matplotlib.figure.Figure
            A bar chart.

        Raises
        ------
        ImportError
            If matplotlib is not installed.
        """
        cells = [(f"{cell.row}, {cell.column}", cell.rmsse) for cell in self.worst_cells]
        return plots.performance(self.expected_rmsse, self.rmsse, cells)

    def __repr__(self) -> str:
        scores = (
            f"RMSSE {self.rmsse:.3g} (expected {self.expected_rmsse:.3g}), bias {self.bias:.2f}"
        )
        steps = f"{self.steps:,} step{'s' * (self.steps != 1)}"
        return format_repr("Performance", steps, self.steps and scores, warnings=self.warnings)
