"""A backtest's scores."""

import math
from typing import Annotated, Any

from pydantic import BeforeValidator

from kroncast_client._results.base import Result

METRICS = ("rmse", "mae", "rmsse")

Figure = Annotated[float, BeforeValidator(lambda figure: math.nan if figure is None else figure)]


class Errors(Result):
    """A figure that could not be measured is NaN."""

    rmse: Figure
    mae: Figure
    rmsse: Figure
    """Each cell's error relative to that of repeating the last value in training."""
    coverage: dict[str, Figure]
    """For each level, such as "95", the share of values that fell inside the interval."""

    def _figures(self) -> dict[str, float]:
        coverage = {f"coverage_{level}": share for level, share in self.coverage.items()}
        return {metric: getattr(self, metric) for metric in METRICS} | coverage


class HorizonScore(Errors):
    horizon: int


class Score(Errors):
    name: str
    pmse: Figure
    pmae: Figure
    by_horizon: list[HorizonScore]


class BacktestResult(Result):
    train_size: int
    origins: int
    """How many forecasts each model made."""
    scores: list[Score]
    """One for each model and each baseline."""

    def _lines(self, *, by_horizon: bool) -> list[dict[str, Any]]:
        if by_horizon:
            ahead = ((score.name, each) for score in self.scores for each in score.by_horizon)
            return [{"name": name, "horizon": s.horizon, **s._figures()} for name, s in ahead]
        return [
            {"name": s.name, **s._figures(), "pmse": s.pmse, "pmae": s.pmae} for s in self.scores
        ]

    def _table(self) -> str:
        figures = [score._figures() for score in self.scores]
        headings = list(dict.fromkeys(heading for each in figures for heading in each))
        width = max((len(score.name) for score in self.scores), default=0)
        lines = [" " * width + "".join(f" {heading:>12}" for heading in headings)]
        for score, each in zip(self.scores, figures, strict=True):
            cells = (f" {each.get(heading, math.nan):>#12.4g}" for heading in headings)
            lines.append(score.name.ljust(width) + "".join(cells))
        return "\n".join(lines)
