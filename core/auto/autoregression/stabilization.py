"""Keeps an autoregression from being explosive: cell by cell first, and as a whole if need be."""

import numpy as np

from core.common import Array, Mask, OwnLag
from core.common.dynamics import Dynamics
from core.model.stability import spectral_radius

_FIRST_DAMPING = 0.005
_MARGIN = 0.005


def without_explosion(
    dynamics: Dynamics, shape: tuple[int, int], rough: bool = False
) -> tuple[Dynamics, float]:
    """Scales every lag l by `γ^l` until the spectral radius is below 1, and returns that too."""
    radius = spectral_radius(dynamics, shape, rough)
    factor = (1 - _MARGIN / dynamics.depth) / radius if radius else 1.0
    if factor >= 1:
        return dynamics, radius
    return dynamics.reweighted(lambda lag: factor**lag), radius * factor


def stabilized(dynamics: Dynamics) -> Dynamics:
    """Scales such a cell's lag l by `γ^l`, with about the largest γ that makes it stable."""
    if not dynamics.own_lags:
        return dynamics
    lags = np.array([own.lag for own in dynamics.own_lags])
    matrices = np.array([own.D for own in dynamics.own_lags])
    coefficients = matrices.reshape(len(lags), -1)
    suspects = np.flatnonzero(np.abs(coefficients).sum(axis=0) >= 1)
    damping = _FIRST_DAMPING
    while len(suspects := suspects[~_stable(coefficients[:, suspects], lags)]):
        coefficients[:, suspects] *= np.exp(-damping * lags / lags.max())[:, None]
        damping *= 1.5
    return Dynamics(dynamics.terms, tuple(map(OwnLag, lags.tolist(), matrices)))


def _stable(coefficients: Array, lags: np.typing.NDArray[np.int64]) -> Mask:
    """An autoregression is stable when all its partial autocorrelations lie within ±1."""
    polynomial = np.zeros((lags.max(), coefficients.shape[1]))
    polynomial[lags - 1] = coefficients
    stable = np.ones(coefficients.shape[1], dtype=bool)
    while len(polynomial):
        stable &= np.abs(polynomial[-1]) < 1
        partial = polynomial[-1] * stable
        polynomial = (polynomial[:-1] + partial * polynomial[-2::-1]) / (1 - partial**2)
    return stable
