"""The checks of a series, for `fit`, `backtest`, the estimators and forecasts alike."""

import numpy as np
from numpy.typing import ArrayLike

from core.common.arrays import Array
from core.common.errors import InputError


def as_series(values: ArrayLike, name: str = "series") -> Array:
    """`values` as a C-ordered float array of shape (T, p1, p2). None becomes NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex numbers")
        series = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"The {name} must be a regular array of numbers: {error}") from None
    if series.ndim != 3 or 0 in series.shape[1:]:
        raise InputError(f"The {name} must be shaped (time, rows, columns), not {series.shape}.")
    return series


def check_complete(series: Array, min_steps: int) -> None:
    """Refuses a series that is shorter than `min_steps`, or has a missing or infinite value."""
    if len(series) < min_steps:
        raise InputError(
            f"At least {min_steps} time steps are needed, but there are {len(series)}."
        )
    if not np.isfinite([series.max(), series.min()]).all():
        step, row, column = np.argwhere(~np.isfinite(series))[0]
        raise InputError(
            f"The value at time step {step}, row {row}, column {column} is "
            f"{series[step, row, column]}; every value must be a finite number."
        )


def check_magnitude(series: Array, limit: float) -> None:
    """Refuses a series with no value, or whose largest lies outside 1 / `limit` to `limit`."""
    largest = max(np.fmax.reduce(series, axis=None), -np.fmin.reduce(series, axis=None))
    if np.isnan(largest):
        raise InputError("Every value in the training steps is missing.")
    if np.isinf(largest):
        raise InputError("The series holds an infinite value; give it as missing instead.")
    if largest > limit or 0 < largest < 1 / limit:
        raise InputError(
            f"The largest value has size {largest:.3g}, too extreme to square and sum. Change "
            f"the units so that it lies between {1 / limit:g} and {limit:g}."
        )
