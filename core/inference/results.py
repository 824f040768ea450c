"""What a model keeps of the uncertainty of its coefficients."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.common import Array, Mask, Term


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """The uncertainty of one term: `A ± 1.96 · A_se` are 95% intervals, for `‖A‖_F = 1`.

    Parameters
    ----------
    lag : int
        The term's lag.
    A, B : ndarray of shape (p1, p1) and (p2, p2)
        The estimates that the intervals are centred on: the term's own or, if a Lasso or ridge
        penalty has shrunk those, the estimates without the penalty.
    A_se, B_se : ndarray of shape (p1, p1) and (p2, p2)
        The standard errors. They are 0 for an entry that is held at zero, as outside a band, and
        NaN for one that the data do not determine.
    A_significant, B_significant : ndarray of bool, of shape (p1, p1) and (p2, p2)
        The entries that differ from zero, at a false discovery rate of 5%.
    """

    lag: int
    A: Array
    B: Array
    A_se: Array
    B_se: Array
    A_significant: Mask
    B_significant: Mask


@dataclass(frozen=True, eq=False)
class Sketch:
    """Estimates, and the covariance of all their entries in a few rows.

    The squares of `a_probes` (K, L, p1, p1) and `b_probes` (K, L, p2, p2), after any linear map,
    sum to about the variance of the mapped estimates.
    """

    terms: tuple[Term, ...]
    a_probes: NDArray[np.float32]
    b_probes: NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Inference:
    """`debiased` says that the estimates in `terms` are not the model's own.

    Bands on impulse responses come from `sketch`.
    """

    terms: tuple[StandardErrors, ...]
    debiased: bool
    sketch: Sketch
