"""Refusing what cannot be fitted, and noticing what is odd about a fit."""

from collections.abc import Iterator, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from core.base import Array, InputError, Mask, Notice
from core.estimators.dense import dependent_regressors
from core.estimators.sweeps import Solution

# Sums of squares of values beyond this, or of none above its inverse, leave the range of a float.
_LARGEST = 1e100


def checked_series(values: ArrayLike, fewest: int) -> Array:
    """`values` as a C-ordered float array, if it is a finite series of `fewest` steps or more."""
    try:
        series = np.ascontiguousarray(values, dtype=np.float64)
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
    if not (isinstance(value, Integral if whole else Real) and least <= float(value) < np.inf):
        kind = "a whole number" if whole else "a finite number"
        raise InputError(f"{name} must be {kind} of at least {least:g}, not {value!r}.")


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


def notices(solution: Solution, lags: Sequence[int], tol: float) -> Iterator[Notice]:
    """What a user should know about a solution."""
    a, b = solution.factors
    live = b.any(axis=(1, 2))
    if not solution.converged:
        yield Notice(
            "not_converged",
            f"The fit stopped after {len(solution.changes)} sweeps, still changing by "
            f"{solution.changes[-1]:.2g} against a tol of {tol:g}. Raise max_iter or add a ridge.",
        )
    if not live.any():
        yield Notice(
            "zero_model",
            "Every coefficient is zero, so the past has no effect on the forecast: the series has "
            "no dependence that this model can find, or λ is too large.",
        )
        return
    if not live.all():
        dead = ", ".join(str(lag) for lag, alive in zip(lags, live, strict=True) if not alive)
        yield Notice("zero_term", f"Every coefficient is zero at these lags: {dead}.")
    rows, columns = (_dependent(system.gram, live) for system in solution.systems)
    if rows or columns:
        yield Notice(
            "singular",
            "The data do not determine every coefficient, because some rows or columns are empty "
            "or follow from others, or the series is too short. This is one of the fits that are "
            "equally good; remove those rows and columns, or add data or a ridge.",
            rows,
            columns,
        )
    free = np.count_nonzero(a) + np.count_nonzero(b) - np.count_nonzero(live)
    observations = solution.systems[0].steps * a.shape[1] * b.shape[1]
    if free >= observations:
        yield Notice(
            "too_few_observations",
            f"The fit has {free} free coefficients for {observations} observed values, so it says "
            "little about new ones. Add data, or use narrower bands or a larger λ.",
        )


def _dependent(gram: Array, live: Mask) -> tuple[int, ...]:
    size = len(gram) // len(live)
    kept = np.repeat(live, size)
    dependent = dependent_regressors(gram[np.ix_(kept, kept)]).reshape(-1, size)
    return tuple(np.flatnonzero(dependent.any(axis=0)).tolist())
