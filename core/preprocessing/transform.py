"""Per-cell preprocessing: what is asked for, what is learned, and how it is undone.

The order is log, differences, means, scale. Values after the log are called levels.
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from core.common import Array, InputError, Mask, cells
from core.common.dynamics import Past

Positions = int | NDArray[np.intp]
"""Time steps counted from the first training step, which sets the seasonal phase."""

# A spread this far below a cell's size is rounding error, which must not be scaled up.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Preprocess:
    """The steps that prepare each cell's series. They are undone in forecasts.

    They run in the order log, differences, means, scale, each learned on the training steps.

    Parameters
    ----------
    center : bool, default False
        Subtract the cell's mean.
    scale : bool, default False
        Divide by the cell's standard deviation.
    log : bool, default False
        Take logs. A cell that holds zeros is first shifted by its smallest positive value.
    difference : bool, default False
        Subtract the value one step before.
    seasonal_difference : bool, default False
        Subtract the value one season before.
    seasonal_means : bool, default False
        Subtract the cell's mean at that point of the season.
    """

    center: bool = False
    scale: bool = False
    log: bool = False
    difference: bool = False
    seasonal_difference: bool = False
    seasonal_means: bool = False

    @property
    def steps(self) -> tuple[str, ...]:
        """The names of the steps that are on."""
        return tuple(field.name for field in fields(self) if getattr(self, field.name))

    def differences(self, season_length: int | None) -> dict[int, float]:
        """What differencing subtracts from a value.

        Parameters
        ----------
        season_length : int or None
            The lag of the seasonal difference.

        Returns
        -------
        dict of int to float
            The weight of the earlier value at each lag; empty without differencing.
        """
        polynomial = np.array([1.0])
        for wanted, lag in ((self.difference, 1), (self.seasonal_difference, season_length)):
            if wanted and lag:
                polynomial = np.convolve(polynomial, [1.0, *[0.0] * (lag - 1), -1.0])
        return {int(lag): float(-polynomial[lag]) for lag in np.flatnonzero(polynomial)[1:]}


@dataclass(frozen=True, eq=False)
class Transform:
    """Preprocessing as learned on the training steps. A parameter is None when its step is off.

    Values after the log are called levels, and values after every step Z.

    Parameters
    ----------
    options : Preprocess
        The steps that are on.
    season_length : int, default None
        The number of time steps in a season.
    log_offset : ndarray of shape (p1, p2), default None
        Added before the log.
    log_floor : ndarray of shape (p1, p2), default None
        Stands in for a value that has no log.
    means : ndarray of shape (1 or season_length, p1, p2), default None
        Subtracted by `center` or `seasonal_means`.
    scale : ndarray of shape (p1, p2), default None
        The divisor. 0 marks a cell that the means explain in full, whose Z is always 0.
    """

    options: Preprocess
    season_length: int | None = None
    log_offset: Array | None = None
    log_floor: Array | None = None
    means: Array | None = None
    scale: Array | None = None

    @classmethod
    def learn(cls, values: Array, options: Preprocess, season_length: int | None) -> "Transform":
        """Learns the parameters from the observed values.

        Parameters
        ----------
        values : ndarray of shape (T, p1, p2)
            The training steps, with NaN where a value is missing.
        options : Preprocess
            The steps to learn.
        season_length : int or None
            The number of time steps in a season.

        Returns
        -------
        Transform
            The learned preprocessing.
        """
        offset, floor = _log_parameters(values) if options.log else (None, None)
        bare = cls(options, season_length, offset, floor)
        if not (options.center or options.seasonal_means or options.scale):
            return bare
        levels = bare.to_levels(values)
        z = bare.apply(levels)[bare.order :]
        means = cells.mean(z)[None] if options.center or options.seasonal_means else None
        if options.seasonal_means and means is not None and season_length:
            starts = (np.arange(season_length) - bare.order) % season_length
            means = np.array([cells.mean(z[s::season_length], means[0]) for s in starts])
            z = z - means[np.arange(bare.order, len(values)) % season_length]
        scale = _scale(z, levels, centred=means is not None) if options.scale else None
        return cls(options, season_length, offset, floor, means, scale)

    def parameters(self) -> dict[str, Array]:
        """The learned arrays.

        Returns
        -------
        dict of str to ndarray
            `log_offset`, `scale`, and `center` or `seasonal_means`, for the steps that are on.
        """
        named: dict[str, Array | None] = {"log_offset": self.log_offset, "scale": self.scale}
        if self.options.seasonal_means:
            named["seasonal_means"] = self.means
        elif self.means is not None:
            named["center"] = self.means[0]
        return {name: array for name, array in named.items() if array is not None}

    @cached_property
    def differences(self) -> dict[int, float]:
        """The weight at each lag of the earlier levels that differencing subtracts."""
        return self.options.differences(self.season_length)

    @cached_property
    def order(self) -> int:
        """How many steps differencing uses up."""
        return max(self.differences, default=0)

    def to_levels(self, values: Array) -> Array:
        """Takes the log, if that step is on.

        Parameters
        ----------
        values : ndarray of shape (..., p1, p2)
            In the data's units.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            The levels.
        """
        if self.log_offset is None or self.log_floor is None:
            return values
        shifted = values + self.log_offset
        return np.log(np.where(shifted <= 0, self.log_floor, shifted))

    def to_values(self, levels: Array) -> Array:
        """Undoes `to_levels`.

        Parameters
        ----------
        levels : ndarray of shape (..., p1, p2)
            The levels.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            In the data's units.
        """
        return levels if self.log_offset is None else np.exp(levels) - self.log_offset

    def apply(self, levels: Array, first: int = 0) -> Array:
        """Applies the steps after the log to a whole series.

        Parameters
        ----------
        levels : ndarray of shape (T, p1, p2)
            The levels, oldest first.
        first : int, default 0
            The position of their first step, counted from the first training step.

        Returns
        -------
        ndarray of shape (T, p1, p2)
            Z, whose first `order` steps are zero.
        """
        count, order = len(levels), self.order
        if not order:
            return self.forward(levels, levels.__getitem__, first + np.arange(count))
        z = np.zeros_like(levels)
        z[order:] = self.forward(
            levels[order:],
            lambda lag: levels[order - lag : count - lag],
            first + np.arange(order, count),
        )
        return z

    def forward(self, level: Array, past: Past, positions: Positions) -> Array:
        """Applies the steps after the log to single time steps.

        Parameters
        ----------
        level : ndarray of shape (..., p1, p2)
            Their levels.
        past : callable
            Gives the levels at a lag.
        positions : int or ndarray of int
            The time steps, counted from the first training step.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            Z.
        """
        z = level - self.carried(past) if self.order else level
        if self.means is not None:
            z = z - self._means_at(self.means, positions)
        return self.scaled(z)

    def backward(self, z: Array, past: Past, positions: Positions) -> Array:
        """Undoes `forward`.

        Parameters
        ----------
        z : ndarray of shape (..., p1, p2)
            The preprocessed values.
        past : callable
            Gives the levels at a lag.
        positions : int or ndarray of int
            The time steps, counted from the first training step.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            The levels.
        """
        level = self.unscaled(z)
        if self.means is not None:
            level = level + self._means_at(self.means, positions)
        return level + self.carried(past) if self.order else level

    def scaled(self, amounts: Array) -> Array:
        """Divides by the scale.

        Parameters
        ----------
        amounts : ndarray of shape (..., p1, p2)
            In the units of levels.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            On the scale of Z.
        """
        return amounts if self.scale is None else amounts / self._divisor

    def unscaled(self, amounts: Array) -> Array:
        """Undoes `scaled`.

        Parameters
        ----------
        amounts : ndarray of shape (..., p1, p2)
            On the scale of Z.

        Returns
        -------
        ndarray of shape (..., p1, p2)
            In the units of levels.
        """
        return amounts if self.scale is None else amounts * self.scale

    @cached_property
    def _divisor(self) -> Array:
        assert self.scale is not None
        return np.where(self.scale > 0, self.scale, np.inf)

    def carried(self, past: Past) -> Array | float:
        """The part of a level that differencing carries over from earlier ones.

        Parameters
        ----------
        past : callable
            Gives the levels at a lag.

        Returns
        -------
        ndarray or float
            The weighted sum of earlier levels; 0 without differencing.
        """
        return sum((weight * past(lag) for lag, weight in self.differences.items()), 0.0)

    def touched(self, marked: Mask) -> Mask:
        """Finds the entries of Z that are computed from a marked level.

        Parameters
        ----------
        marked : ndarray of bool, shape (T, p1, p2)
            The marked levels.

        Returns
        -------
        ndarray of bool, shape (T, p1, p2)
            Those entries, and the ones that differencing links to them.
        """
        touched = marked.copy()
        for lag in self.differences:
            touched[lag:] |= marked[:-lag]
        return touched

    @staticmethod
    def _means_at(means: Array, positions: Positions) -> Array:
        return np.asarray(means[0] if len(means) == 1 else means[positions % len(means)])


def _scale(z: Array, levels: Array, centred: bool) -> Array:
    spread = np.sqrt(cells.variance(z))
    if not spread.all():
        # Gaps can leave a cell without a single difference.
        spread = np.where(np.isnan(z).all(axis=0), np.sqrt(cells.variance(levels)), spread)
    size = cells.mean(np.abs(levels))
    return np.where(spread > _ROUNDING * size, spread, 0.0 if centred else size)


def _log_parameters(values: Array) -> tuple[Array, Array]:
    """A cell that holds zeros is shifted by its smallest positive value: 1 for counts."""
    negative = np.argwhere(values < 0)
    if len(negative):
        t, row, column = negative[0]
        raise InputError(
            f"log needs values of 0 or more, but step {t}, row {row}, column {column} "
            f"(counted from 0) holds {values[t, row, column]:g}; turn log off."
        )
    smallest = np.min(values, axis=0, where=values > 0, initial=np.inf)
    smallest[np.isinf(smallest)] = 1.0
    return np.where((values == 0).any(axis=0), smallest, 0.0), smallest / 2
