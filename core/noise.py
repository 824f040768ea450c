"""How the cells' one-step errors move together: a few common factors and a part of their own.

This stands in for the (p1·p2)² covariance matrix.
"""

from dataclasses import dataclass

import numpy as np

from core import cells
from core.base import Array, Mask

_MOST_FACTORS = 24
_STEPS_PER_FACTOR = 6
_LEAST_OWN_SHARE = 0.02
_SIGN_PATTERNS = 12


@dataclass(frozen=True, eq=False)
class Noise:
    """Errors on the preprocessed scale are `size ∘ (Σ f_k factors[k] + own ∘ u)`.

    The f and u are independent with unit variance. `size` has shape (p1, p2) and `factors`
    has shape (k, p1, p2).
    """

    size: Array
    factors: Array

    @classmethod
    def learn(cls, errors: Array, shared: bool = True) -> "Noise":
        """Probabilistic principal components of `errors` (n, p1, p2), NaN where unobserved."""
        size = np.sqrt(cells.mean(errors**2))
        live = size > 0
        count = min(_MOST_FACTORS, len(errors) // _STEPS_PER_FACTOR, int(live.sum()) // 3) * shared
        factors = np.zeros((count, *size.shape))
        if count:
            standard = errors[:, live] / size[live]
            seen = ~np.isnan(standard)
            factors[:, live] = _loadings(np.where(seen, standard, 0.0), seen, count)
        return cls(size, factors)

    @property
    def own(self) -> Array:
        """The share of each cell's variance that the factors leave."""
        return np.asarray(1 - np.square(self.factors).sum(axis=0))

    def expected(self, errors: Array, seen: Mask) -> Array:
        """The expected errors of all cells at one step, given those of the `seen` cells."""
        seen = seen & (self.size > 0)
        loadings = self.factors[:, seen]
        weighted = loadings / (1 - np.square(loadings).sum(axis=0))
        precision = weighted @ loadings.T + np.eye(len(loadings))
        scores = np.linalg.solve(precision, weighted @ (errors[seen] / self.size[seen]))
        return np.asarray(self.size * np.tensordot(scores, self.factors, axes=1))

    def probes(self) -> Array:
        """Matrices whose squares, after any linear map, sum to about the errors' variance."""
        # RandomState's stream is frozen, so a stored model keeps its intervals.
        signs = np.random.RandomState(0).randint(2, size=(_SIGN_PATTERNS, *self.size.shape)) * 2 - 1
        return self.size * np.concatenate([self.factors, signs * np.sqrt(self.own / len(signs))])


def _loadings(standard: Array, seen: Mask, count: int) -> Array:
    """The leading `count` loadings of standardised errors (n, cells) with zeros in their gaps."""
    steps, width = standard.shape
    if steps < width:
        variances, vectors = np.linalg.eigh(standard @ standard.T / steps)
        directions = vectors[:, -count:].T @ standard
        directions /= np.linalg.norm(directions, axis=1, keepdims=True).clip(min=1e-300)
    else:
        variances, vectors = np.linalg.eigh(standard.T @ standard / steps)
        directions = vectors[:, -count:].T
    # Pure noise reaches this variance by chance (Marchenko and Pastur).
    chance = variances[:-count].sum() / (width - count) * (1 + np.sqrt(width / steps)) ** 2
    loadings = np.sqrt((variances[-count:] - chance).clip(min=0))[:, None] * directions
    loadings /= seen.mean(axis=0).clip(min=0.25)
    share = np.square(loadings).sum(axis=0)
    return np.asarray(loadings / np.sqrt(np.maximum(share / (1 - _LEAST_OWN_SHARE), 1)))
