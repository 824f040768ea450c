"""Backtests as the API takes and shows them."""

from app.backtests.spec import BacktestSpec
from app.http.paging import Page
from app.jobs.schemas import JobOut
from app.schemas import Output


class NewBacktest(BacktestSpec):
    dataset_id: str
    """The `id` that the upload returned."""


class _Errors(Output):
    rmse: float | None
    """Root mean squared error over all observed values."""
    mae: float | None
    """Mean absolute error over all observed values."""
    rmsse: float | None
    """Root mean squared scaled error: each cell's mean squared error is divided by the variance
    of its first differences in training; this is the root of the mean over cells."""
    coverage: dict[str, float]
    """For each level, such as "95", the share of values that fell inside the interval."""


class HorizonScore(_Errors):
    horizon: int


class Score(_Errors):
    name: str
    pmse: float | None
    """The Frobenius norms of the error matrices, summed and divided by the number of values."""
    pmae: float | None
    """The absolute errors, summed and divided by the number of values."""
    by_horizon: list[HorizonScore]


class BacktestResult(Output):
    train_size: int
    origins: int
    """How many forecasts each model made."""
    scores: list[Score]
    """One for each model and each baseline."""


class Backtest(JobOut):
    spec: BacktestSpec
    """As submitted, with names and season lengths filled in."""
    result: BacktestResult | None


class BacktestPage(Page[Backtest]):
    pass
