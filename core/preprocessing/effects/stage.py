"""The learned effects, and their values over a stretch of steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.common import Array, Mask
from core.preprocessing.effects.covariates import CALENDAR, HOLIDAYS, Known
from core.preprocessing.effects.regressors import Regressor
from core.preprocessing.effects.scale import EffectScale


@dataclass(frozen=True, eq=False)
class Slopes:
    """A regressor with its `coefficients` (columns, p1, p2), good to about a share `error`."""

    regressor: Regressor
    coefficients: Array
    error: float = 0.0

    def effect(self, known: Known) -> Array:
        columns, (count, *grid) = self.regressor.columns(known), self.coefficients.shape
        if columns.shape[1:3] == (1, 1):
            return (columns[:, 0, 0] @ self.coefficients.reshape(count, -1)).reshape(-1, *grid)
        return np.asarray(np.einsum("tijk,kij->tij", columns, self.coefficients))


@dataclass(frozen=True, eq=False)
class Closure:
    """The `cells` (columns, p1, p2) that are zero whenever a column of the regressor is 1."""

    regressor: Regressor
    cells: Mask

    def closed(self, known: Known) -> Mask:
        return Slopes(self.regressor, self.cells.astype(np.float64)).effect(known) > 0


@dataclass(frozen=True, eq=False)
class Seen:
    """What a covariate was in training: its `categories`, or else its range.

    A number outside `plausible` (2, p1 or 1, p2 or 1) is far from anything seen in its cell.
    """

    name: str
    low: float = 0.0
    high: float = 0.0
    plausible: Array | None = None
    categories: tuple[str, ...] | None = None


@dataclass(frozen=True, eq=False)
class Effects:
    """A series is its adjusted series with the sum of the `slopes`' effects restored on `scale`.

    `typical` (p1, p2) is a cell's mean value, `noise` the size of its one-step error on that scale,
    and `optimism` how much larger errors were on steps that the slopes had not seen. A named
    method's regression has an `intercept` (p1, p2), since its autoregression may have none.
    """

    scale: EffectScale
    slopes: tuple[Slopes, ...]
    closures: tuple[Closure, ...]
    covariates: tuple[Seen, ...]
    typical: Array
    noise: Array
    optimism: float = 1.0
    intercept: Array | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        parts: tuple[Slopes | Closure, ...] = (*self.slopes, *self.closures)
        return tuple(dict.fromkeys(part.regressor.name for part in parts))

    @property
    def dated(self) -> bool:
        return CALENDAR in self.names or HOLIDAYS in self.names

    def over(self, known: Known, steps: int) -> "EffectValues":
        """`known` has no gaps that can be filled."""
        parts = [slopes.effect(known) for slopes in self.slopes]
        total = sum(parts[1:], parts[0]) if parts else np.zeros((steps, *self.noise.shape))
        closed: dict[str, Mask] = {}
        for closure in self.closures:
            name = closure.regressor.name
            closed[name] = closure.closed(known) | closed.get(name, False)
        return EffectValues(self, parts, total, closed)


@dataclass(frozen=True, eq=False)
class EffectValues:
    """Each of the slopes' effects, their `total`, and where each name closes a cell."""

    effects: Effects
    parts: list[Array]
    total: Array
    closures: dict[str, Mask]

    def __getitem__(self, steps: slice) -> "EffectValues":
        closures = {name: closed[steps] for name, closed in self.closures.items()}
        return EffectValues(
            self.effects, [p[steps] for p in self.parts], self.total[steps], closures
        )

    @cached_property
    def closed(self) -> Mask | bool:
        return np.logical_or.reduce(list(self.closures.values())) if self.closures else False

    def by_name(self) -> dict[str, Array]:
        named = {name: np.zeros_like(self.total) for name in self.effects.names}
        for slopes, part in zip(self.effects.slopes, self.parts, strict=True):
            named[slopes.regressor.name] += part
        return named

    def removed(self, values: Array) -> Array:
        """The adjusted series. A closed cell says nothing of its level, so it has a gap."""
        adjusted = self.effects.scale.removed(values, self._shift)
        return np.where(self.closed, np.nan, adjusted) if self.closures else adjusted

    def baseline(self, adjusted: Array) -> Array:
        """The values if every regressor were at its reference."""
        intercept = self.effects.intercept
        return adjusted if intercept is None else self.effects.scale.restored(adjusted, intercept)

    def restored(self, adjusted: Array) -> Array:
        values = self.effects.scale.restored(adjusted, self._shift)
        return np.where(self.closed, 0.0, values) if self.closures else values

    @cached_property
    def _shift(self) -> Array:
        limited, intercept = self.effects.scale.limited(self.total), self.effects.intercept
        return limited if intercept is None else limited + intercept
