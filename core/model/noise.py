"""How the cells' one-step errors move together, without their (p1·p2)² covariance matrix."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.common import Array, Mask

_MOST_FACTORS = 24
_STEPS_PER_FACTOR = 6
_LEAST_OWN_SHARE = 0.02
_EXACT_PROBES = 16
_RANDOM_PROBES = 16
# With no more steps or cells than this, all components cost as little as a sketch of the leading.
_FEW = 128
_SKETCHED = 32
_POWER_STEPS = 2


@dataclass(frozen=True, eq=False)
class Noise:
    """Two sketches of the errors on the scale of Z, whose root mean square is `size` (p1, p2).

    For filling gaps, errors divided by `size` are `factors` (k, p1, p2) times independent unit
    scores, plus a part of each cell's own. For intervals, the squares of `probes` (K, p1, p2),
    after any linear map, sum to about the variance of the mapped errors.
    """

    size: Array
    factors: Array
    probes: Array

    @classmethod
    def learn(cls, errors: Array, shared: bool = True) -> "Noise":
        """From `errors` (n, p1, p2), NaN where unobserved. Only `shared` errors get factors."""
        steps, shape = len(errors), errors.shape[1:]
        flat = errors.reshape(steps, math.prod(shape))
        squares, seen = np.einsum("tc,tc->c", flat, flat), np.full(flat.shape[1], steps)
        if np.isnan(squares).any():
            gaps = np.isnan(flat)
            flat, seen = np.where(gaps, 0.0, flat), steps - gaps.sum(axis=0)
            squares = np.einsum("tc,tc->c", flat, flat)
        size = np.sqrt(squares / seen.clip(min=1))
        live = size > 0
        if not (shared and live.any()):
            return cls(size.reshape(shape), np.zeros((0, *shape)), size.reshape(1, *shape))
        flat, observed = (flat if live.all() else flat[:, live]), seen[live] / steps
        weights = 1 / (size[live] * steps**0.5)
        # Gaps are filled from the factors, so a series that has some gets exact ones.
        if min(flat.shape) <= _FEW or observed.min() < 1:
            leading, probes = _decomposed(flat * weights)
        else:
            standard = np.empty(flat.shape, np.float32)
            leading, probes = _sketched(np.multiply(flat, weights, out=standard))
        loadings, probes = _loadings(leading, observed, steps), probes * size[live]
        sketches = np.zeros((len(loadings) + len(probes), len(size)))
        sketches[:, live] = np.concatenate([loadings, probes])
        return cls(size.reshape(shape), *np.split(sketches.reshape(-1, *shape), [len(loadings)]))

    def expected(self, errors: Array, seen: Mask) -> Array:
        """The expected errors of all cells at one step, given those of the `seen` cells."""
        seen = seen & (self.size > 0)
        loadings = self.factors[:, seen]
        weighted = loadings / (1 - np.square(loadings).sum(axis=0))
        precision = weighted @ loadings.T + np.eye(len(loadings))
        scores = np.linalg.solve(precision, weighted @ (errors[seen] / self.size[seen]))
        return np.asarray(self.size * np.tensordot(scores, self.factors, axes=1))


def _decomposed(standard: Array) -> tuple[Array, Array]:
    """The principal components of the rows, largest first, and probes.

    The probes are the leading components as they are, and random mixtures of the rest.
    """
    if len(standard) < standard.shape[1]:
        components = np.linalg.eigh(standard @ standard.T)[1].T[::-1] @ standard
    else:
        variances, vectors = np.linalg.eigh(standard.T @ standard)
        components = (vectors * np.sqrt(variances.clip(min=0))).T[::-1]
    if len(components) <= _EXACT_PROBES + _RANDOM_PROBES:
        return components, components
    leading, rest = np.split(components, [_EXACT_PROBES])
    return components, np.concatenate([leading, _mixing(len(rest)) @ rest])


def _sketched(standard: NDArray[np.float32]) -> tuple[Array, Array]:
    """The same for the leading components alone, by Halko, Martinsson and Tropp's range finder.

    However rough it is, the probes' mixtures stand for all that it leaves.
    """
    basis = np.random.default_rng(1).standard_normal((len(standard), _SKETCHED), np.float32)
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(standard @ (standard.T @ basis))[0].astype(np.float32)
    rows = (basis.T @ standard).astype(np.float64)
    rotation = np.linalg.eigh(rows @ rows.T)[1].T[::-1]
    leading, exact = rotation @ rows, rotation[:_EXACT_PROBES] @ basis.T
    mixing = _mixing(len(standard))
    rest = (mixing - mixing @ exact.T @ exact).astype(np.float32) @ standard
    return leading, np.concatenate([leading[:_EXACT_PROBES], rest])


def _mixing(count: int) -> Array:
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_RANDOM_PROBES, count))
    return np.asarray(signs / np.sqrt(_RANDOM_PROBES))


def _loadings(leading: Array, observed: Array, steps: int) -> Array:
    """The leading components, less what pure noise would reach (Marchenko and Pastur).

    `observed` is each cell's share of the steps, and so its variance with gaps counted as zeros.
    """
    width = len(observed)
    count = min(_MOST_FACTORS, steps // _STEPS_PER_FACTOR, width // 3)
    variances = np.square(leading[:count]).sum(axis=1)
    rest = max(observed.sum() - variances.sum(), 0.0)
    chance = rest / (width - count) * (1 + np.sqrt(width / steps)) ** 2
    real = np.flatnonzero(variances > chance)
    loadings = leading[real] * np.sqrt(1 - chance / variances[real])[:, None]
    # Gaps counted as zeros, which weakened their cells' covariances.
    loadings /= observed.clip(min=0.25)
    share = np.square(loadings).sum(axis=0)
    return np.asarray(loadings / np.sqrt(np.maximum(share / (1 - _LEAST_OWN_SHARE), 1)))
