"""How an effect acts on a cell's values."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask

# No effect multiplies or divides a value by more than about 3,000.
_LARGEST_LOG = 8.0


@dataclass(frozen=True, eq=False)
class EffectScale:
    """Effects are logs of factors in the `multiplicative` cells (p1, p2), and amounts elsewhere.

    A factor multiplies the distance from `base`, or with a `ceiling` the odds between the two, so
    a zero stays a zero. The `floored` cells have never been below `base`.
    """

    multiplicative: Mask
    floored: Mask
    base: float = 0.0
    ceiling: float | None = None

    def limited(self, effect: Array) -> Array:
        limit = np.where(self.multiplicative, _LARGEST_LOG, np.inf)
        return effect.clip(-limit, limit) if self.multiplicative.any() else effect

    def removed(self, values: Array, effect: Array) -> Array:
        moved = self._moved(values, -effect)
        if (additive := self.floored & ~self.multiplicative).any():
            np.copyto(moved, values, where=additive & (values == self.base))
        return moved

    def restored(self, values: Array, effect: Array) -> Array:
        moved = self._moved(values, effect)
        lowest = np.where(self.floored, np.minimum(values, self.base), -np.inf)
        return np.asarray(np.maximum(moved, lowest))

    def _moved(self, values: Array, effect: Array) -> Array:
        if not self.multiplicative.any():
            return values + effect
        factor = np.exp(effect * self.multiplicative)
        above = values - self.base
        if self.ceiling is not None:
            factor = factor / (1 + (factor - 1) * (above / (self.ceiling - self.base)).clip(0, 1))
        scaled = above * factor + self.base
        if self.multiplicative.all():
            return np.asarray(scaled)
        return np.where(self.multiplicative, scaled, values + effect)
