"""Residual diagnostics and convergence."""

from dataclasses import dataclass

import numpy as np

from app.reports.drawing import axes
from app.reports.drawing.charts import Chart
from core.estimators.diagnostics import Convergence
from core.schemas.results import Residuals

_CHANCE = 0.05
_MOST_SWEEPS_DRAWN = 400


@dataclass(frozen=True)
class ResidualCheck:
    suspect_lags: list[int]
    """Where the errors are clearly correlated, worst first."""
    worst_share: float
    """Of cells beyond the bound at the first of those lags."""
    autocorrelation: Chart
    share_outside: Chart


def check_residuals(residuals: Residuals, cells: int) -> ResidualCheck | None:
    """None if the errors are too few, or all alike."""
    lags, bound = np.array(residuals["lags"]), residuals["bound"]
    if not lags.size:
        return None
    mean, shares = np.array(residuals["autocorrelation"]), np.array(residuals["share_outside"])
    # Many lags are looked at and cells move together, so a lag must stand well clear of chance.
    limit = 4 * _CHANCE + 3 * np.sqrt(_CHANCE * (1 - _CHANCE) / cells) + 1 / cells
    widespread, strong = shares > limit, np.abs(mean) > bound * (1 + 0.6 / np.sqrt(cells))
    suspect = widespread | strong
    worst_first = [i for i in np.lexsort((-np.abs(mean), -shares)) if suspect[i]]

    x = axes.whole(lags, "lag")
    correlations = Chart(x, axes.linear([-1.3 * bound, 1.3 * bound, *mean]))
    correlations.band([x.low, x.high], [-bound] * 2, [bound] * 2, "chance")
    outside = Chart(x, axes.linear([0, 25, *(100 * shares)], unit="%"))
    for chart, heights, odd in ((correlations, mean, strong), (outside, 100 * shares, widespread)):
        for style, wanted in (("bar", ~odd), ("bar suspect", odd)):
            chart.bars(lags[wanted], 0, heights[wanted], style)
    outside.level(100 * _CHANCE)
    worst_share = shares[worst_first[0]] if worst_first else 0.0
    return ResidualCheck(lags[worst_first].tolist(), worst_share, correlations, outside)


def convergence_chart(convergence: Convergence) -> Chart | None:
    """None for a fit that took no sweeps to speak of."""
    changes = np.array(convergence["changes"])
    if len(changes) < 3:
        return None
    sweeps = np.linspace(1, len(changes), min(len(changes), _MOST_SWEEPS_DRAWN)).round().astype(int)
    tol = np.log10(convergence["tol"])
    heights = np.log10(changes[sweeps - 1].clip(min=np.finfo(float).eps))
    chart = Chart(axes.whole(sweeps, "sweep"), axes.logarithmic([*heights, tol]))
    chart.level(tol, label="tolerance")
    chart.line(sweeps, heights, "main")
    return chart
