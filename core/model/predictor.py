"""Point forecasts: a history is preprocessed, its gaps are filled and the recursion is run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count, repeat

import numpy as np

from core.common import Array, Mask, OwnLag, cells
from core.common.dynamics import Dynamics, LagBuffer, Past
from core.model.noise import Noise
from core.preprocessing.transform import Positions, Transform

# A filled value stays within this many times the cell's largest observed one, so that an
# explosive model cannot run away across a long gap.
_FILL_REACH = 1.5
# Errors are worked out for this many values at a time, which stay in the cache.
_BLOCK_VALUES = 2**16


@dataclass(frozen=True, eq=False)
class FilledHistory:
    """A history without gaps, as levels and as Z. It begins at position `first`."""

    levels: Array
    z: Array
    first: int
    unseen: Mask


@dataclass(frozen=True, eq=False)
class Predictor:
    """Everything that a point forecast needs. The arrays have shape (p1, p2).

    `last_levels` is each cell's last level in training, NaN for a cell never observed.
    `nonnegative` marks the cells whose forecasts stop at zero.
    """

    transform: Transform
    dynamics: Dynamics
    last_levels: Array
    nonnegative: Mask
    noise: Noise | None = None

    @classmethod
    def persistence(cls, transform: Transform, values: Array, floored: bool = False) -> "Predictor":
        """The predictor that a fit starts from. With `floored`, cells never negative stay so."""
        levels = transform.to_levels(values)
        persistence = np.full(values.shape[1:], 0.0 if transform.order else 1.0)
        nonnegative: Mask = np.zeros(values.shape[1:], dtype=bool)
        if transform.options.log:
            nonnegative = np.asarray(~(values < 0).any(axis=0))
        dynamics = Dynamics(own_lags=(OwnLag(1, persistence),))
        return cls(transform, dynamics, cells.latest(levels), nonnegative)

    @cached_property
    def absent(self) -> Mask:
        return np.isnan(self.last_levels)

    @cached_property
    def excluded(self) -> Mask:
        """The cells that neither feed the recursion nor are fed by it."""
        scale = self.transform.scale
        return self.absent if scale is None else self.absent | (scale == 0)

    @cached_property
    def min_history(self) -> int:
        return self.transform.order + self.dynamics.depth

    @cached_property
    def _any_excluded(self) -> bool:
        return bool(self.excluded.any())

    @cached_property
    def _any_nonnegative(self) -> bool:
        return bool(self.nonnegative.any())

    def fill(self, history: Array, first: int = 0) -> FilledHistory:
        """Fills each gap with what the model expected there, given the rest of that step."""
        levels = self.transform.to_levels(history)
        unseen = np.isnan(levels)
        if not self._any_excluded and not np.count_nonzero(unseen):
            return FilledHistory(levels, self.transform.apply(levels, first), first, unseen)

        unseen |= self.absent
        modelled = unseen & ~self.excluded
        modelled[: self.min_history] = False
        if self.transform.order:
            # Changes filled in before a late start would add up to a jump at its first value.
            modelled &= np.logical_or.accumulate(~unseen)
        levels = cells.fill_nearest(levels, np.nan_to_num(self.last_levels))
        z = self.transform.apply(levels, first)
        guessed = self.transform.touched(unseen & ~modelled) & (self.transform.order > 0)
        guessed |= self.absent
        z[guessed] = 0.0
        filled = FilledHistory(levels, z, first, unseen)
        self._fill(filled, modelled, guessed)
        return filled

    def _fill(self, filled: FilledHistory, modelled: Mask, guessed: Mask) -> None:
        levels, z = filled.levels, filled.z
        reach = _FILL_REACH * np.maximum.accumulate(np.abs(z))
        for t in np.flatnonzero(self.transform.touched(modelled).any(axis=(1, 2))).tolist():
            before = _looking_back(levels, t)
            if modelled[t].any():
                expected = self.dynamics.step(_looking_back(z, t))
                if self.noise is not None:
                    actual = self.transform.forward(levels[t], before, filled.first + t)
                    expected += self.noise.expected(actual - expected, ~(modelled[t] | guessed[t]))
                bound = reach[t] + (0.0 if self.noise is None else 4 * self.noise.size)
                level = self.transform.backward(
                    expected.clip(-bound, bound), before, filled.first + t
                )
                np.copyto(levels[t], level, where=modelled[t])
            fresh = self.transform.forward(levels[t], before, filled.first + t)
            np.copyto(z[t], fresh, where=~guessed[t])

    def errors(self, filled: FilledHistory) -> Array:
        """The one-step errors on the scale of Z; NaN where unobserved or lacking a past."""
        z, errors = filled.z, np.empty_like(filled.z)
        errors[: self.min_history] = np.nan
        block = max(_BLOCK_VALUES // self.last_levels.size, 1)
        for start in range(self.min_history, len(z), block):
            steps = slice(start, start + block)
            np.subtract(z[steps], self.dynamics.fitted(z[: steps.stop], start), out=errors[steps])
        if not (self._any_excluded or filled.unseen.any()):
            return errors
        errors[filled.unseen | self.excluded] = np.nan
        # A late starter's first steps are predicted from guesses, not from its past.
        waiting = ~np.logical_or.accumulate(~filled.unseen)
        errors[1:][self.transform.touched(waiting)[:-1]] = np.nan
        return errors

    def ahead(
        self, filled: FilledHistory, origins: Positions, centre: Array | None = None
    ) -> Iterator[Array]:
        """The expected levels, step after step, from the first `origins` steps of `filled`.

        The recursion runs around `centre`, on the scale of Z, rather than around zero.
        """
        past = _looking_back(filled.z, origins)
        z = LagBuffer(
            past if centre is None else lambda lag: past(lag) - centre, self.dynamics.depth
        )
        levels = LagBuffer(_looking_back(filled.levels, origins), self.transform.order)
        moved = self._moved(filled, origins)
        if centre is not None:
            moved = moved + self.transform.unscaled(centre)
        for step in count():
            expected = self.dynamics.step(z)
            if self._any_excluded:
                expected[..., self.excluded] = 0.0
            level = self.transform.backward(expected, levels, filled.first + origins + step) + moved
            z.append(expected)
            levels.append(level)
            yield level

    def _moved(self, filled: FilledHistory, origins: Positions) -> Array | float:
        """A cell that was constant in training and has since moved stays where it now is."""
        if not self._any_excluded or self.transform.order:
            return 0.0
        latest = filled.levels[origins - 1]
        before = _looking_back(filled.levels, origins - 1)
        usual = self.transform.backward(np.zeros_like(latest), before, filled.first + origins - 1)
        return np.where(self.excluded, latest - usual, 0.0)

    def values(self, levels: Array, filled: FilledHistory, origins: Positions) -> Array:
        """Forecast levels as the user's values, with NaN for cells never observed."""
        values = self.transform.to_values(levels)
        if self._any_nonnegative:
            # A cell that has since turned negative is no longer held at zero.
            still = filled.unseen[origins - 1] | (
                self.transform.to_values(filled.levels[origins - 1]) >= 0
            )
            floored = self.nonnegative & (still | self.transform.options.log)
            values = np.where(floored, np.maximum(values, 0.0), values)
        return np.where(self.absent, np.nan, values) if self._any_excluded else values

    def next_values(self, filled: FilledHistory, origins: Positions) -> Array:
        """The forecast one step ahead of each origin."""
        return self.values(next(self.ahead(filled, origins)), filled, origins)

    def propagate(self, shocks: Array) -> Iterator[Array]:
        """The shocks to Z, then what they add to each later level, in units of the scale."""
        return self.accumulate(chain([shocks], repeat(np.zeros(()))))

    def accumulate(self, shocks: Iterator[Array]) -> Iterator[Array]:
        """What shocks to Z at each step in turn, and those before it, add to that step's level."""
        effect = next(shocks)
        calm = np.zeros_like(effect)
        z = LagBuffer(lambda lag: calm, self.dynamics.depth)
        levels = LagBuffer(lambda lag: calm, self.transform.order)
        while True:
            effect = np.where(self.excluded, 0.0, effect)
            level = effect + self.transform.carried(levels)
            z.append(effect)
            levels.append(level)
            yield level
            effect = self.dynamics.step(z) + next(shocks)


def _looking_back(series: Array, origins: Positions) -> Past:
    return lambda lag: series[origins - lag]
