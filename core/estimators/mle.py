"""Maximum likelihood under a separable noise covariance."""

from dataclasses import replace

import numpy as np

from core.common import Array, Progress, portion
from core.estimators.base import Estimator
from core.estimators.solvers.dense import DenseSolver, inverse_roots
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution, alternate
from core.estimators.solvers.system import Side, System, side_by_side

# A direction with less noise than this share of the signal has none: its weight would be infinite.
_NOISELESS = 1e-10


class MLE(Estimator):
    """Maximises the Gaussian likelihood with `Cov(vec E_t) = Σ_c ⊗ Σ_r`, from least squares.

    Each half-step is least squares on data whitened by the other side's covariance, and then
    estimates its own side's. Directions without noise, in which the likelihood has no bound, get no
    weight.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from core import MLE, simulate_banded
    >>> estimator = MLE(lags=(1, 2)).fit(simulate_banded((400, 6, 4)).series)
    >>> [term.lag for term in estimator.terms_]
    [1, 2]
    """

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        start = self._start(moments, progress, 0.4)
        likelihood = _Likelihood(moments, DenseSolver(self.ridge))
        solvers = (likelihood.solve, likelihood.solve)
        solution = alternate(likelihood, solvers, start, self._rule(), portion(progress, 0.4, 1))
        a, b = solution.factors
        systems = (moments.system("a", b), moments.system("b", a))
        return replace(solution, rss=systems[1].rss(side_by_side(b)), systems=systems)


class _Likelihood:
    """Both the source of weighted systems and their solver, since solving updates the weights."""

    def __init__(self, moments: Moments, solver: DenseSolver) -> None:
        self._moments, self._solver = moments, solver
        p1, p2 = moments.shape
        # For each side, the whitener of the other side's covariance.
        self._whiteners: dict[Side, Array] = {"a": np.eye(p2), "b": np.eye(p1)}
        self._next: Side = "b"
        self._observed = np.empty((0, 0))

    def system(self, side: Side, other: Array, rough: bool = False) -> System:
        sums = self._moments.weighted(side, other, self._whiteners[side])
        size = len(sums) // (len(other) + 1)
        self._next = "b" if side == "a" else "a"
        self._observed = sums[-size:, -size:]
        gram, cross = sums[:-size, :-size], sums[-size:, :-size]
        return System(gram, cross, self._observed.diagonal(), self._moments.steps, other.shape[1])

    def solve(self, system: System) -> Array:
        coefficients = self._solver(system)
        mixed = coefficients @ system.cross.T
        residual = self._observed - mixed - mixed.T + coefficients @ system.gram @ coefficients.T
        scales = inverse_roots(system.squares)
        values, vectors = np.linalg.eigh(residual * scales * scales[:, None])
        noisy = values > _NOISELESS
        if noisy.any():
            whitener = (vectors * noisy / np.sqrt(np.maximum(values, _NOISELESS))).T * scales
            self._whiteners[self._next] = whitener / np.abs(whitener).max()
        return coefficients
