"""Refusing series and parameters that cannot be fitted."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.base import Array, InputError

# Sums of squares of values beyond this, or of none above its inverse, leave the range of a float.
_LARGEST = 1e100


def checked_series(values: ArrayLike, fewest: int) -> Array:
    """`values` as a C-ordered float array, if it is a finite series of `fewest` steps or more."""
    try:
        series = np.asarray(values).astype(np.float64, "C", casting="same_kind", copy=False)
    except (TypeError, ValueError) as error:
        raise InputError("The series must be a regular array of numbers.") from error
    if series.ndim != 3 or 0 in series.shape[1:]:
        raise InputError(f"The series must be shaped (time, rows, columns), not {series.shape}.")
    if len(series) < fewest:
        raise InputError(f"At least {fewest} time steps are needed, but there are {len(series)}.")
    if not np.isfinite([series.max(), series.min()]).all():
        step, row, column = np.argwhere(~np.isfinite(series))[0]
        raise InputError(
            f"The value at time step {step}, row {row}, column {column} is "
            f"{series[step, row, column]}; every value must be a finite number."
        )
    return series


def check_magnitude(series: Array) -> None:
    largest = max(series.max(), -series.min())
    if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
        raise InputError(
            f"The largest value has size {largest:.3g}, too extreme to square and sum. Change "
            f"the units so that it lies between {1 / _LARGEST:g} and {_LARGEST:g}."
        )


def check_number(name: str, value: Any, least: float, whole: bool = False) -> None:
    numeric = isinstance(value, Integral if whole else Real)
    if not (numeric and least <= value < np.inf):
        kind = "a whole number" if whole else "a finite number"
        raise InputError(f"{name} must be {kind} of at least {least:g}, not {value!r}.")


def check_between(name: str, value: Any, least: float, most: float) -> None:
    numeric = isinstance(value, Real)
    if not (numeric and least <= value <= most):
        raise InputError(f"{name} must be a number from {least:g} to {most:g}, not {value!r}.")


def check_pair(name: str, pair: Any, whole: bool = False) -> None:
    if np.shape(pair) != (2,):
        raise InputError(f"{name} must be a pair, one for A and one for B, not {pair!r}.")
    for value in pair:
        check_number(f"Each of {name}", value, 0, whole)


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


def checked_lags(lags: Any) -> tuple[int, ...]:
    """The lags in rising order."""
    if np.ndim(lags) != 1 or not 0 < len(lags) == len(set(lags)):
        raise InputError(
            f"lags must list one or more different lags, such as (1, 2), not {lags!r}."
        )
    for lag in lags:
        check_number("Each lag", lag, 1, whole=True)
    return tuple(sorted(map(int, lags)))
