"""What a forecast is asked for, and what it returns."""

from dataclasses import dataclass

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
class Forecast(HasWarnings):
    """What `Model.forecast` returns.

    Parameters
    ----------
    mean : ndarray of shape (horizon, p1, p2)
        The point forecast, with NaN for cells that were never observed in training.
    intervals : tuple of Interval
        One for each level that was asked for, in that order.
    notices : tuple of Notice
        The warnings about the forecast.
    """

    mean: Array
    intervals: tuple[Interval, ...]
    notices: tuple[Notice, ...]


def checked_levels(levels: ArrayLike) -> tuple[float, ...]:
    try:
        given = tuple(np.asarray(levels, dtype=np.float64).ravel().tolist())
    except (TypeError, ValueError):
        raise InputError(f"levels must be numbers, such as (80, 95), not {levels!r}.") from None
    for level in given:
        if not 0 < level < 100:
            raise InputError(f"A level is a percentage above 0 and below 100, not {level:g}.")
    return given
