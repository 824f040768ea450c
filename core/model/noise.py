"""How the cells' one-step errors move together, without their (p1·p2)² covariance matrix."""

from dataclasses import dataclass

import numpy as np

from core.common import Array, Mask, cells

_MOST_FACTORS = 24
_STEPS_PER_FACTOR = 6
_LEAST_OWN_SHARE = 0.02
_EXACT_PROBES = 16
_RANDOM_PROBES = 16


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
        size = np.sqrt(cells.mean(errors**2))
        live = size > 0
        nothing = np.zeros((0, *size.shape))
        if not (shared and live.any()):
            return cls(size, nothing, size[None])
        standard = errors[:, live] / size[live]
        seen = ~np.isnan(standard)
        components = _components(np.where(seen, standard, 0.0))
        sketches = []
        for rows in (_loadings(components, seen), _probes(components) * size[live]):
            sketches.append(np.zeros((len(rows), *size.shape)))
            sketches[-1][:, live] = rows
        return cls(size, *sketches)

    def expected(self, errors: Array, seen: Mask) -> Array:
        """The expected errors of all cells at one step, given those of the `seen` cells."""
        seen = seen & (self.size > 0)
        loadings = self.factors[:, seen]
        weighted = loadings / (1 - np.square(loadings).sum(axis=0))
        precision = weighted @ loadings.T + np.eye(len(loadings))
        scores = np.linalg.solve(precision, weighted @ (errors[seen] / self.size[seen]))
        return np.asarray(self.size * np.tensordot(scores, self.factors, axes=1))


def _components(standard: Array) -> Array:
    """Orthogonal rows, largest first, whose outer products sum to the covariance of the rows."""
    steps, width = standard.shape
    if steps < width:
        _, vectors = np.linalg.eigh(standard @ standard.T)
        return np.asarray(vectors.T[::-1] @ standard / np.sqrt(steps))
    variances, vectors = np.linalg.eigh(standard.T @ standard / steps)
    return np.asarray((vectors * np.sqrt(variances.clip(min=0))).T[::-1])


def _probes(components: Array) -> Array:
    """The leading components as they are, and random mixtures of the rest."""
    if len(components) <= _EXACT_PROBES + _RANDOM_PROBES:
        return components
    leading, rest = np.split(components, [_EXACT_PROBES])
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_RANDOM_PROBES, len(rest)))
    return np.concatenate([leading, signs @ rest / np.sqrt(_RANDOM_PROBES)])


def _loadings(components: Array, seen: Mask) -> Array:
    """The leading components, less what pure noise would reach (Marchenko and Pastur)."""
    steps, width = seen.shape
    count = min(_MOST_FACTORS, steps // _STEPS_PER_FACTOR, width // 3)
    variances = np.square(components).sum(axis=1)
    chance = variances[count:].sum() / (width - count) * (1 + np.sqrt(width / steps)) ** 2
    real = np.flatnonzero(variances[:count] > chance)
    loadings = components[real] * np.sqrt(1 - chance / variances[real])[:, None]
    # Gaps counted as zeros, which weakened their cells' covariances.
    loadings /= seen.mean(axis=0).clip(min=0.25)
    share = np.square(loadings).sum(axis=0)
    return np.asarray(loadings / np.sqrt(np.maximum(share / (1 - _LEAST_OWN_SHARE), 1)))
