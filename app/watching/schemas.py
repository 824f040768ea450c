"""Anomalies and performance as the API takes and shows them."""

from pydantic import Field

from app.http.paging import Page
from app.schemas import CURSOR_PATTERN, Caveat, Level, Output, Parameters, Time, TimeText


class PeriodQuery(Parameters):
    start: TimeText | None = None
    """The first time to look at. Default: the first after training. Earlier steps look better
    than they are, because the model has learned from them."""


class AnomalyQuery(PeriodQuery):
    level: Level = 99.9
    """The level of the prediction interval, in percent."""
    limit: int = Field(50, ge=1, le=1000)
    """The most items on a page."""
    cursor: str | None = Field(None, pattern=CURSOR_PATTERN)
    """The `next_cursor` of the page before."""


class Anomaly(Output):
    time: Time
    row: str
    column: str
    value: float
    expected: float
    """The forecast from the steps before."""
    lower: float
    upper: float


class AnomalyPage(Page[Anomaly]):
    model_id: str
    warnings: list[Caveat]
    """`covariate_gaps`, if a covariate had no value at the step of an anomaly on this page."""


class CellPerformance(Output):
    row: str
    column: str
    rmse: float | None
    """In the data's units."""
    rmsse: float | None
    """Null, like `bias`, for a cell that was constant in training."""
    bias: float | None


class Performance(Output):
    """The scores of one-step forecasts. One that cannot be computed is null."""

    model_id: str
    steps: int
    """How many steps had something to score."""
    rmsse: float | None
    """Each cell's errors are divided by the standard deviation of its changes in training."""
    expected_rmsse: float | None
    """The same score on the steps that the fit held out."""
    bias: float | None
    """The mean of observed minus expected, on that scale: positive if forecasts are too low."""
    coverage: dict[str, float]
    """For the levels 80 and 95, the share of values inside their interval."""
    worst_cells: list[CellPerformance]
    """The five with the largest scaled errors, worst first."""
    warnings: list[Caveat]
    """`stale_model`, `covariate_gaps`, and those of a forecast about its model and data."""
