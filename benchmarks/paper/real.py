"""The paper's two real series."""

import numpy as np
from sklearn.base import clone

from benchmarks import units
from benchmarks.paper import published
from benchmarks.paper.study import METHODS
from benchmarks.paper.tables import beside
from core.common import Array
from core.estimators.base import Estimator

_WIND_TRAINING = 400
_ROLLING_FORECASTS = 20


def wind_fits(wind: Array) -> dict[str, Estimator]:
    return {method: clone(METHODS[method]).fit(wind[:_WIND_TRAINING]) for method in published.WIND}


def wind_table(wind: Array, fits: dict[str, Estimator]) -> str:
    rows = []
    for method, theirs in published.WIND.items():
        fit = fits[method]
        errors = np.array(
            [fit.predict(wind[:t]) - wind[t] for t in range(_WIND_TRAINING, len(wind))]
        )
        pmse = np.linalg.norm(errors, axis=(1, 2)).sum() / errors.size
        ours = [pmse, np.abs(errors).mean(), np.mean(fit.A_ == 0), np.mean(fit.B_ == 0)]
        radius = np.prod([np.abs(np.linalg.eigvals(side)).max() for side in (fit.A_, fit.B_)])
        rows.append(
            [
                f"`{method}`",
                *beside(ours, theirs[:4], 4),
                *beside([fit.n_iter_], theirs[4:], 0),
                f"{np.mean(errors**2):.4f}",
                f"{radius:.2f}",
            ]
        )
    header = ["method", "PMSE", "PMAE", "zeros in A", "zeros in B", "sweeps", "MSE", "ρ(A)ρ(B)"]
    widths = fits["banded"].bandwidths_
    return f"{units.table(header, rows)}\n\nThe bandwidths are {widths[0]} (4) and {widths[1]} (5)."


def oecd_table(oecd: Array) -> str:
    rows = []
    for method, theirs in published.OECD.items():
        origins = range(len(oecd) - _ROLLING_FORECASTS, len(oecd))
        fit = clone(METHODS[method])
        errors = np.array([fit.fit(oecd[:t]).predict(oecd[:t]) - oecd[t] for t in origins])
        ours = [np.abs(errors).mean(), np.mean(errors**2)]
        rows.append([f"`{method}`", *beside(ours, theirs, 4)])
    return units.table(["method", "MAE", "MSE"], rows)
