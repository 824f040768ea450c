"""The scores of the panels and the leaderboards."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import core
from core.common import Array, cells

DECILES = np.arange(1, 10) / 10
LEVELS = (80, 95)


@dataclass(frozen=True)
class Window:
    """One forecast, beside what came before it and what came true."""

    history: Array
    actual: Array
    forecast: core.Forecast
    season: int

    @classmethod
    def of(
        cls, model: core.Model, values: Array, origin: int, horizon: int, season: int, **known: Any
    ) -> "Window":
        """`known` holds the `covariates` and the `calendar`, if any."""
        history, actual = values[:origin], values[origin : origin + horizon]
        forecast = model.forecast(
            history, len(actual), LEVELS, origin, quantiles=DECILES.tolist(), **known
        )
        return cls(history, actual, forecast, season)

    @property
    def naive_errors(self) -> Array:
        return np.abs(self.history[self.season :] - self.history[: -self.season])

    @property
    def deciles(self) -> Array:
        return np.nan_to_num([quantile.values for quantile in self.forecast.quantiles])

    @property
    def pinball(self) -> Array:
        """Twice the mean pinball loss of each value."""
        errors, shares = self.actual - self.deciles, DECILES[:, None, None, None]
        return np.asarray(2 * np.maximum(shares * errors, (shares - 1) * errors).mean(axis=0))

    def scaled(self, losses: Array, power: int = 1) -> Array:
        """Each cell's mean of `losses` over that of its seasonal naive errors, if it has any."""
        naive = cells.mean(self.naive_errors**power)
        ratio = cells.mean(losses**power, np.nan) / np.where(naive > 0, naive, np.nan)
        return np.asarray(ratio ** (1 / power))

    def by_cell(self) -> dict[str, Array]:
        return {
            "rmsse": self.scaled(np.abs(self.actual - np.nan_to_num(self.forecast.mean)), power=2),
            "mase": self.scaled(np.abs(self.actual - self.deciles[len(DECILES) // 2])),
            "sql": self.scaled(self.pinball),
        }

    def coverage(self) -> dict[str, float]:
        seen = ~np.isnan(self.actual)
        return {
            f"{i.level:g}": float(
                np.mean(((i.lower <= self.actual) & (self.actual <= i.upper))[seen])
            )
            for i in self.forecast.intervals
        }


def mean_scores(windows: list[Window]) -> dict[str, float]:
    """Averaged over cells, and then over windows."""
    each = [
        {name: float(np.nanmean(part)) for name, part in window.by_cell().items()}
        | window.coverage()
        for window in windows
    ]
    return {name: float(np.mean([scores[name] for scores in each])) for name in each[0]}
