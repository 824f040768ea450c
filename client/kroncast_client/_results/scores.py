"""A backtest's scores."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator

from kroncast_client._results.base import Result

METRICS = ("rmse", "mae", "rmsse")

Metric = Annotated[float, BeforeValidator(lambda value: math.nan if value is None else value)]


class Metrics(Result):
    """What `Score` and `HorizonScore` share."""

    rmse: Metric
    mae: Metric
    rmsse: Metric
    coverage: dict[str, Metric]

    def _metrics(self) -> dict[str, float]:
        coverage = {f"coverage_{level}": share for level, share in self.coverage.items()}
        return {metric: getattr(self, metric) for metric in METRICS} | coverage


class HorizonScore(Metrics):
    """The scores of the forecasts a given number of steps ahead.

    Attributes
    ----------
    horizon : int
        Number of steps ahead, from 1.
    rmse, mae, rmsse : float
        As in `Score`, for this horizon alone.
    coverage : dict of str to float
        As in `Score`, for this horizon alone.
    """

    horizon: int


class Score(Metrics):
    """The out-of-sample scores of one model or baseline, over all origins and horizons.

    Missing values are not scored. A score that could not be computed is NaN.

    Attributes
    ----------
    name : str
        Name of the model or baseline.
    rmse, mae : float
        Root mean squared error and mean absolute error, in the data's units.
    rmsse : float
        Root mean squared scaled error: the root of the mean over cells of the mean squared
        error divided by the variance of the cell's first differences in training. Cells in
        which that variance is zero are left out.
    pmse, pmae : float
        The Frobenius norm, and the sum of absolute values, of each error matrix, summed over
        the forecasts and divided by the number of values.
    coverage : dict of str to float
        For each level, such as "95", the share of values inside the prediction interval.
    by_horizon : list of HorizonScore
        The scores for each number of steps ahead.
    """

    name: str
    pmse: Metric
    pmae: Metric
    by_horizon: list[HorizonScore]


class BacktestResult(Result):
    """The result of a successful backtest.

    Attributes
    ----------
    train_size : int
        Number of time steps before the first forecast.
    origins : int
        Number of forecasts that each model made.
    scores : list of Score
        One for each model and each baseline.
    """

    train_size: int
    origins: int
    scores: list[Score]

    def _records(self, *, by_horizon: bool) -> list[dict[str, Any]]:
        if by_horizon:
            ahead = ((score.name, each) for score in self.scores for each in score.by_horizon)
            return [{"name": name, "horizon": s.horizon, **s._metrics()} for name, s in ahead]
        return [
            {"name": s.name, **s._metrics(), "pmse": s.pmse, "pmae": s.pmae} for s in self.scores
        ]

    def _table(self) -> str:
        metrics = [score._metrics() for score in self.scores]
        headings = list(dict.fromkeys(heading for each in metrics for heading in each))
        width = max((len(score.name) for score in self.scores), default=0)
        lines = [" " * width + "".join(f" {heading:>12}" for heading in headings)]
        for score, each in zip(self.scores, metrics, strict=True):
            cells = (f" {each.get(heading, math.nan):>#12.4g}" for heading in headings)
            lines.append(score.name.ljust(width) + "".join(cells))
        return "\n".join(lines)
