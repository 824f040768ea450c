"""The projection of an unrestricted vector autoregression on Kronecker products."""

import numpy as np
from scipy.sparse.linalg import svds

from core.common import Array, Progress
from core.estimators.base import Estimator
from core.estimators.solvers.dense import inverse_roots, solve
from core.estimators.solvers.moments import Moments
from core.estimators.solvers.sweeps import Solution
from core.estimators.solvers.system import Factors, side_by_side

_SMALL = 64


class Projection(Estimator):
    """Regresses `vec(Y_t)` on its lags, and takes the `B ⊗ A` nearest to each lag's coefficients.

    It does not iterate, so only `lags` and `ridge` matter. With L lags it needs well over L·p1·p2
    time steps to be accurate, and memory in the square of p1·p2.

    Parameters
    ----------
    {parameters}

    Attributes
    ----------
    {attributes}

    Examples
    --------
    >>> from core import Projection, simulate_banded
    >>> estimator = Projection().fit(simulate_banded((400, 6, 4)).series)
    >>> estimator.n_iter_
    0
    """

    def _solve(self, moments: Moments, progress: Progress) -> Solution:
        progress("fitting", 0.0)
        p1, p2 = moments.shape
        unrestricted = _regress(*moments.flattened(), self.ridge).reshape(p1, p2, -1, p1, p2)
        pairs = [
            _nearest_product(coefficients.swapaxes(1, 2).reshape(p1**2, p2**2))
            for coefficients in np.moveaxis(unrestricted, 2, 0)
        ]
        a, b = factors = Factors(
            np.array([a.reshape(p1, p1) for a, _ in pairs]),
            np.array([b.reshape(p2, p2) for _, b in pairs]),
        ).signed()
        systems = (moments.whole("a", b), moments.whole("b", a))
        progress("fitting", 1.0)
        return Solution(factors, systems[1].rss(side_by_side(b)), (), True, systems)


def _regress(regressors: Array, observed: Array, ridge: float) -> Array:
    """The coefficients, from whichever of `X'X` and `X X'` is smaller."""
    scales = inverse_roots(np.einsum("tc,tc->c", regressors, regressors))
    unit = regressors * scales
    tall = len(unit) >= unit.shape[1]
    gram = unit.T @ unit if tall else unit @ unit.T
    gram[np.diag_indices_from(gram)] += ridge
    coefficients = solve(gram, observed.T @ unit) if tall else solve(gram, observed.T) @ unit
    coefficients *= scales
    return coefficients


def _nearest_product(rearranged: Array) -> tuple[Array, Array]:
    """The unit u and the v for which `u v'` is nearest to `rearranged`."""
    if not rearranged.any():
        return np.zeros(rearranged.shape[0]), np.zeros(rearranged.shape[1])
    if min(rearranged.shape) <= _SMALL:
        left = np.linalg.svd(rearranged, full_matrices=False)[0][:, 0]
    else:
        left = svds(rearranged, k=1, rng=np.random.default_rng(0))[0][:, 0]
    return left, left @ rearranged
