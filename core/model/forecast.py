"""What a forecast is asked for, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from core.common import Array, InputError, Notice
from core.common.warnings import HasWarnings


@dataclass(frozen=True, eq=False)
class Interval:
    """A prediction interval for each value of a forecast on its own.

    Parameters
    ----------
    level : float
        The probability, in percent, that a value falls inside.
    lower, upper : ndarray of shape (horizon, p1, p2)
        The bounds.
    """

    level: float
    lower: Array
    upper: Array


@dataclass(frozen=True, eq=False)
class Quantile:
    """One quantile of each value of a forecast. Quantiles never cross.

    Parameters
    ----------
    quantile : float
        The probability, between 0 and 1, that a value falls below.
    values : ndarray of shape (horizon, p1, p2)
        The quantiles.
    """

    quantile: float
    values: Array


@dataclass(frozen=True, eq=False)
class Forecast(HasWarnings):
    """What `Model.forecast` returns. In a forecast of sums, each summed axis has length 1.

    Parameters
    ----------
    mean : ndarray of shape (horizon, p1, p2)
        The point forecast, with NaN for cells that were never observed in training, and at times
        when a cell is closed and has no values.
    intervals : tuple of Interval
        One for each level that was asked for, in that order.
    notices : tuple of Notice
        The warnings about the forecast.
    quantiles : tuple of Quantile, default ()
        One for each quantile that was asked for, in that order.
    baseline : ndarray of shape (horizon, p1, p2), default None
        With `explain`, the forecast without the effects of covariates and of the calendar.
    effects : dict of str to ndarray, default None
        With `explain`, what each covariate, the `calendar` and the `holidays` add to `baseline`.
    samples : ndarray of shape (samples, horizon, p1, p2), default None
        Joint paths, if any were asked for.
    """

    mean: Array
    intervals: tuple[Interval, ...]
    notices: tuple[Notice, ...]
    quantiles: tuple[Quantile, ...] = ()
    baseline: Array | None = None
    effects: dict[str, Array] | None = None
    samples: Array | None = None


def checked_levels(levels: ArrayLike) -> tuple[float, ...]:
    return _within(levels, 100, "levels", "A level is a percentage above 0 and below 100")


def checked_quantiles(quantiles: ArrayLike) -> tuple[float, ...]:
    return _within(quantiles, 1, "quantiles", "A quantile is a probability above 0 and below 1")


def normal_scores(levels: Sequence[float], quantiles: Sequence[float] = ()) -> Array:
    """Those of each level's lower and upper bound, and then of the quantiles."""
    score = NormalDist().inv_cdf
    bounds = [sign * score((100 - level) / 200) for level in levels for sign in (1, -1)]
    return np.array([*bounds, *map(score, quantiles)])


def _within(numbers: ArrayLike, limit: float, name: str, rule: str) -> tuple[float, ...]:
    try:
        given = tuple(np.asarray(numbers, dtype=np.float64).ravel().tolist())
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, not {numbers!r}.") from None
    for number in given:
        if not 0 < number < limit:
            raise InputError(f"{rule}, not {number:g}.")
    return given
