"""Least squares on a Gram matrix that may be singular or badly scaled."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from core.common import Array, Mask
from core.estimators.solvers.system import System

DEPENDENT = 1e-12
"""A regressor adds nothing if the others leave less than this share of its sum of squares."""

_NEGLIGIBLE = 1e-60
_SINGLE_PRECISION_EIGENVALUE = 1e-3
_SINGLE_PRECISION_SQUARES = 1e-25


@dataclass(frozen=True)
class DenseSolver:
    """Solves `A (G + ridge · diag(G)) = C`."""

    ridge: float = 0.0

    def __call__(self, system: System) -> Array:
        return solve(system.ridged(self.ridge), system.cross)


def inverse_roots(squares: Array) -> Array:
    """`1 / √squares`, and 0 for those so far below the largest that the quotient could overflow."""
    floor = max(_NEGLIGIBLE * squares.max(), 1e-290)
    return np.asarray((squares > floor) / np.sqrt(np.maximum(squares, floor)))


def equilibrated(gram: Array) -> tuple[Array, Array]:
    """G with a unit diagonal, so that rank does not depend on units, and the scales that do it."""
    scales = inverse_roots(gram.diagonal())
    return gram * scales * scales[:, None], scales


def solve(gram: Array, cross: Array) -> Array:
    """`C G⁻¹`; where G is singular, the solution of least norm in equilibrated units."""
    unit, scales = equilibrated(gram)
    right = cross * scales
    factor, pivots, rank, _ = lapack.dpstrf(unit, tol=DEPENDENT)
    if rank == len(gram):
        order = pivots - 1
        right[:, order] = lapack.dpotrs(factor, right[:, order].T)[0].T
        return right * scales
    values, vectors = np.linalg.eigh(unit)
    kept = _significant(values)
    return np.asarray((right @ vectors[:, kept] / values[kept]) @ vectors[:, kept].T * scales)


def _significant(eigenvalues: Array) -> Mask:
    return np.asarray(eigenvalues > DEPENDENT * max(1.0, eigenvalues[-1] / 100))


def dependent_regressors(gram: Array) -> Mask:
    """Which regressors are empty or take part in a linear dependence."""
    unit, _ = equilibrated(gram)
    if lapack.dpstrf(unit, tol=DEPENDENT)[2] == len(gram):
        return np.zeros(len(gram), dtype=bool)
    values, vectors = np.linalg.eigh(unit)
    return np.asarray(np.square(vectors[:, ~_significant(values)]).sum(axis=1) > 1e-6)


def condition_number(gram: Array) -> float:
    """The condition number of the part of the equilibrated G that `solve` inverts."""
    values = np.asarray(np.linalg.eigvalsh(equilibrated(gram)[0]), dtype=np.float64)
    kept = values[_significant(values)]
    return float(kept[-1] / kept[0]) if len(kept) else 1.0


def well_conditioned(gram: Array) -> bool:
    """Whether a G summed in single precision still gives a solution good to about four digits."""
    if not np.isfinite(gram).all() or gram.diagonal().min() < _SINGLE_PRECISION_SQUARES:
        return False
    shifted = equilibrated(gram)[0] - _SINGLE_PRECISION_EIGENVALUE * np.eye(len(gram))
    return bool(lapack.dpotrf(shifted)[1] == 0)
