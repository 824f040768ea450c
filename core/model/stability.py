"""The spectral radius of a model's companion operator, which is never formed."""

import numpy as np
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from core.common import Array
from core.common.dynamics import Dynamics

# Up to this many state values, all eigenvalues cost less than Arnoldi's iteration.
_SMALL_STATE = 60
_LEAST_STRIDE = 8
_GROWTH_STRIDES = 64
# Where a stride takes more multiplications than this, a model that is plainly stable gets only an
# estimate, good to about a percent.
_COSTLY = 1e9
_OWN_LAG_COST = 40
_ROUGH_STRIDES = 6
_PLAINLY_SHRINKING = 0.6


def spectral_radius(dynamics: Dynamics, shape: tuple[int, int], rough: bool = False) -> float:
    """The factor by which the slowest disturbance shrinks, or the fastest grows, in a step.

    A `rough` value is good to about a percent, and much faster.
    """
    if len(dynamics.terms) == 1 and not dynamics.own_lags:
        term = dynamics.terms[0]
        return float((_largest(term.A) * _largest(term.B)) ** (1 / term.lag))

    size = dynamics.depth * shape[0] * shape[1]
    if size <= _SMALL_STATE:
        return _largest(np.array([_advance(dynamics, shape, e, 1) for e in np.eye(size)]))

    # Seasonal lags crowd the eigenvalues on a circle; a power of the operator spreads them.
    stride = max(dynamics.depth, _LEAST_STRIDE)
    power = LinearOperator(
        (size, size), lambda x: _advance(dynamics, shape, x, stride), dtype=float
    )
    start = np.random.default_rng(0).standard_normal(size)
    work = sum(len(term.A) + len(term.B) for term in dynamics.terms) + _OWN_LAG_COST * len(
        dynamics.own_lags
    )
    if rough or stride * work * shape[0] * shape[1] > _COSTLY:
        growth = _growth(power, start, _ROUGH_STRIDES)
        if rough or growth < _PLAINLY_SHRINKING:
            return float(growth ** (1 / stride))
    try:
        values = eigs(power, k=2, ncv=24, v0=start, tol=1e-7, maxiter=8, return_eigenvectors=False)
        return float(np.abs(values).max() ** (1 / stride))
    except ArpackError:
        return float(_growth(power, start, _GROWTH_STRIDES) ** (1 / stride))


def _largest(matrix: Array) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max()) if matrix.size else 1.0


def _advance(dynamics: Dynamics, shape: tuple[int, int], state: Array, steps: int) -> Array:
    """The companion operator applied `steps` times to a flat state, latest matrix first."""
    depth, lags = dynamics.depth, np.array(dynamics.lags)
    path = np.concatenate([state.reshape(depth, *shape)[::-1], np.empty((steps, *shape))])
    for now in range(depth, depth + steps):
        path[now] = dynamics.step_from(path[now - lags])
    return path[: -depth - 1 : -1].ravel()


def _growth(operator: LinearOperator, state: Array, strides: int) -> float:
    """The mean growth of a state once it has settled."""
    norms = []
    for _ in range(strides):
        state = operator @ state
        norms.append(np.linalg.norm(state))
        if norms[-1] == 0:
            return 0.0
        state /= norms[-1]
    return float(np.exp(np.log(norms[strides // 2 :]).mean()))
