"""Which entries of A and B are more than chance."""

import numpy as np
from scipy.special import stdtr

from core.common import Array, Mask

FALSE_DISCOVERY_RATE = 0.05

# On pure noise the measure of `weak_terms` is near 1, whatever the size of the grid.
_WEAK = 0.7


def weak_terms(b: Array, a_se: Array, b_se: Array) -> Mask:
    """The lags whose effect as a whole could be chance. Arrays are shaped (L, p, p).

    Were B truly zero, any A would do, and the one that fits the noise best would look precise.
    """
    a_error, b_error, size = (np.sqrt(np.nansum(x**2, axis=(1, 2))) for x in (a_se, b_se, b))
    if 1 in (a_se.shape[1], b_se.shape[1]):  # The model is then linear in its coefficients.
        return np.asarray(size == 0)
    return np.asarray(a_error * size + b_error >= _WEAK * size)


def significant(a: Array, b: Array, a_se: Array, b_se: Array, steps: int) -> tuple[Mask, Mask]:
    """Controls false discoveries among the links of all lags, and apart among the diagonals.

    Diagonals are nearly always real, and would lower the bar for links. Entries that are held at
    zero count as tested, since a band was chosen by looking at them.
    """
    strong = ~weak_terms(b, a_se, b_se)[:, None, None]
    scores = [
        np.divide(np.abs(values), se, out=np.zeros_like(se), where=(se > 0) & strong).ravel()
        for values, se in ((a, a_se), (b, b_se))
    ]
    chances = 2 * stdtr(steps - 1, -np.concatenate(scores))
    diagonal = np.concatenate([np.resize(np.eye(x.shape[1], dtype=bool), x.size) for x in (a, b)])
    found = np.zeros(len(chances), dtype=bool)
    for family in (diagonal, ~diagonal):
        found[family] = _benjamini_hochberg(chances[family])
    return found[: a.size].reshape(a.shape), found[a.size :].reshape(b.shape)


def _benjamini_hochberg(chances: Array) -> Mask:
    # SciPy has this in `scipy.stats`, whose import takes longer than most fits.
    ranked = np.sort(chances)
    passing = ranked <= FALSE_DISCOVERY_RATE * np.arange(1, len(ranked) + 1) / len(ranked)
    return np.asarray(chances <= ranked[passing].max(initial=-1))
