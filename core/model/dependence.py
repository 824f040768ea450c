"""How a forecast's errors move together across cells and steps: a Gaussian copula.

The normal score of each value is a mix of independent sources. The first is the autoregression's
own: its one-step errors, carried forward by its recursion. Each of the others is one draw that all
values along some axes share, such as a bias of a whole row through the horizon.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from core.common import Array
from core.model.predictor import Predictor

Axes = tuple[int, ...]
"""Axes of an array shaped (horizon, p1, p2), rising."""

SHARED_ALONG: tuple[Axes, ...] = ((), (0,), (1,), (2,), (0, 1), (0, 2), (1, 2), (0, 1, 2))
"""The sources beside the autoregression. Stored models rely on this order."""

_MOST_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class Dependence:
    """`shares` of a score's variance go to `SHARED_ALONG`, and the rest to the autoregression."""

    predictor: Predictor
    horizon: int
    shares: Sequence[float] = ()

    def variance(self, weights: Array, axes: Axes) -> Array:
        """That of the sums over `axes` of `weights` (horizon, p1, p2) times the scores."""
        total: Array = np.zeros_like(weights.sum(axis=axes, keepdims=True))
        if self._carried_share:
            total += self._carried_variance(weights * self._loading, axes)
        for along, share in self._sources():
            part = weights * np.sqrt(share)
            together = part.sum(axis=tuple(set(axes) & set(along)), keepdims=True)
            total += np.square(together).sum(axis=axes, keepdims=True)
        return total

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Standard normal scores, shaped (count, horizon, p1, p2)."""
        probes = self._probes
        shocks = (
            np.tensordot(rng.standard_normal((count, len(probes))), probes, axes=1)
            for _ in repeat(None)
        )
        errors = list(islice(self.predictor.accumulate(shocks), self.horizon))
        scores: Array = np.stack(errors, axis=1) * self._loading
        for along, share in self._sources():
            shape = [1 if axis in along else size for axis, size in enumerate(scores.shape[1:])]
            scores += np.sqrt(share) * rng.standard_normal((count, *shape))
        return scores

    @property
    def _carried_share(self) -> float:
        return max(1 - sum(self.shares), 0.0)

    @property
    def _probes(self) -> Array:
        assert self.predictor.noise is not None
        return self.predictor.noise.probes

    @cached_property
    def _loading(self) -> Array:
        """What turns the autoregression's errors (horizon, p1, p2) into its part of the scores."""
        effects = islice(self.predictor.propagate(self._probes), self.horizon)
        variance = np.cumsum([np.square(effect).sum(axis=0) for effect in effects], axis=0)
        share = self._carried_share
        ratio = np.divide(share, variance, out=np.zeros_like(variance), where=variance > 0)
        return np.asarray(np.sqrt(ratio))

    def _sources(self) -> Iterator[tuple[Axes, Array | float]]:
        yield from (source for source in zip(SHARED_ALONG, self.shares, strict=False) if source[1])
        # A cell that the autoregression knows nothing of errs on its own, and stays wrong.
        if self._carried_share and (unknown := self._loading == 0).any():
            yield (0,), unknown * self._carried_share

    def _carried_variance(self, weights: Array, axes: Axes) -> Array:
        """Each step's shock is independent of the others, and reaches that step and all later."""
        kept = "".join(name for axis, name in ((1, "i"), (2, "j")) if axis not in axes)
        summed = weights.sum(axis=axes, keepdims=True).shape
        total = np.zeros((self.horizon, *summed[1:]))
        batch = max(_MOST_VALUES // total.size, 1)
        for start in range(0, len(self._probes), batch):
            probes = self._probes[start : start + batch]
            by_shock = np.zeros((len(probes), *total.shape))
            for lag, effect in enumerate(islice(self.predictor.propagate(probes), self.horizon)):
                reached = np.einsum(f"kij,hij->kh{kept}", effect, weights[lag:])
                reached = reached.reshape(len(probes), -1, *summed[1:])
                if 0 in axes:
                    by_shock[:, : self.horizon - lag] += reached
                else:
                    total[lag:] += np.square(reached).sum(axis=0)
            total += np.square(by_shock).sum(axis=0)
        return total.sum(axis=0, keepdims=True) if 0 in axes else total
