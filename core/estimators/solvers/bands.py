"""The half-step of the paper's Algorithm 1: each row on its own band, chosen by BIC."""

import math
from collections.abc import Sequence

import numpy as np

from core.common import Array
from core.estimators.diagnostics import BandChoice
from core.estimators.kernels import fit_bands
from core.estimators.solvers.dense import equilibrated
from core.estimators.solvers.system import System

# A pattern may come back once while the estimate settles; one that comes back twice is a cycle.
_VISITS_OF_A_CYCLE = 3


class BandedSolver:
    """Solves one side of one fit with bandwidths from `narrowest` to `widest`.

    `widest` defaults to `⌈√n⌉`, and both are capped at p − 1. All lags of a row share its band.
    Neighbours are those of `order`, if given; all results keep the order of the series.
    """

    def __init__(
        self,
        narrowest: int = 1,
        widest: int | None = None,
        ridge: float = 0.0,
        order: Sequence[int] | None = None,
    ) -> None:
        self._order = None if order is None else np.array(order)
        self._narrowest, self._widest, self._ridge = narrowest, widest, ridge
        self._visits: list[tuple[tuple[int, ...], float]] = []
        self._frozen: tuple[int, ...] | None = None
        self._candidates = range(0)
        self._bic = np.empty((0, 0))
        self.row_bandwidths: tuple[int, ...] = ()

    def __call__(self, system: System) -> Array:
        if self._order is None:
            return self._solve(system)
        size, places = len(self._order), np.argsort(self._order)
        coefficients = self._solve(system.reordered(self._order))
        self._bic = self._bic[places]
        self.row_bandwidths = tuple(self.row_bandwidths[place] for place in places)
        return coefficients.reshape(size, -1, size)[places][:, :, places].reshape(size, -1)

    def _solve(self, system: System) -> Array:
        size = len(system.cross)
        widest = math.ceil(math.sqrt(system.steps)) if self._widest is None else self._widest
        narrowest = min(self._narrowest, size - 1)
        widest = max(narrowest, min(widest, size - 1))
        self._candidates = range(narrowest, widest + 1)
        coefficients, self._bic, pattern = self._fit(system, [narrowest] * size, [widest] * size)
        if self._frozen is None:
            self._watch_for_cycle(pattern, float(self._bic[np.arange(size), pattern].sum()))
        if self._frozen is not None and self._frozen != pattern:
            coefficients, _, pattern = self._fit(system, list(self._frozen), list(self._frozen))
        self.row_bandwidths = pattern
        return coefficients

    def _fit(
        self, system: System, narrowest: list[int], widest: list[int]
    ) -> tuple[Array, Array, tuple[int, ...]]:
        size = len(system.cross)
        # log log N is negative below N = 3.
        observations = max(system.steps * system.width, 3)
        price = math.log(math.log(observations)) / observations * math.log(max(size, observations))
        unit, scales = equilibrated(system.ridged(self._ridge))
        coefficients = np.zeros(system.cross.shape)
        bic = np.zeros((size, max(widest) + 1))
        chosen = np.zeros(size, dtype=np.int64)
        limits = np.array([narrowest, widest], dtype=np.int64)
        cross = system.cross * scales
        fit_bands(unit, cross, system.squares, price, *limits, coefficients, bic, chosen)
        return coefficients * scales, bic, tuple(chosen.tolist())

    def _watch_for_cycle(self, pattern: tuple[int, ...], bic: float) -> None:
        if self._visits and self._visits[-1][0] == pattern:
            self._visits.pop()
        self._visits.append((pattern, bic))
        returns = [index for index, visit in enumerate(self._visits) if visit[0] == pattern]
        if len(returns) >= _VISITS_OF_A_CYCLE:
            self._frozen = min(self._visits[returns[-2] :], key=lambda visit: visit[1])[0]

    def choice(self) -> BandChoice:
        """What the last half-step chose."""
        compared = list(self._candidates) if len(self._candidates) > 1 else []
        return BandChoice(
            row_bandwidths=list(self.row_bandwidths),
            candidates=compared,
            bic=self._bic[:, compared].tolist(),
            frozen=self._frozen is not None,
            order=None if self._order is None else self._order.tolist(),
        )
