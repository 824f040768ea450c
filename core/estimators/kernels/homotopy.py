"""Exact Lasso paths on a shared Gram matrix, by homotopy (least angle regression with drops).

A row minimises `β'Gβ/2 − c'β + μ‖β‖₁`. While its active set S and their signs hold, both the
correlations `c − Gβ` and the negated coefficients `−β_S` are `base + μ · slope`. These two vectors
hold the P correlations first and then one slot for each active regressor.

Row i of `basis` is `[v_i' G_S,: | v_i]`, for vectors `v_i` that are orthonormal under `G_SS`. A
regressor enters by one Gram–Schmidt step and leaves by Givens rotations, and either changes `base`
and `slope` by a multiple of one row, so nothing is ever solved. Indices in the inner loops are
unsigned: numba then leaves out its check for negative ones, and the loops are vectorised.
"""

import math

import numpy as np
from numba import uint64

from core.common import Array
from core.estimators.kernels.jit import kernel

_DEPENDENT = 1e-11
_TIE = 1e-12
# Ties among dependent regressors could trade places for ever; a real path takes about P steps.
_STEPS_PER_REGRESSOR = 50


@kernel
def _enter(
    gram: Array, basis: Array, base: Array, slope: Array, count: int, new: int, sign: float
) -> bool:
    """Gives regressor `new` the slot `count`, unless the active regressors already span it."""
    size, last = uint64(len(gram)), uint64(count)
    slot = size + last
    for j in range(size):
        basis[last, j] = gram[new, j]
    for j in range(size, slot):
        basis[last, j] = 0.0
    row = basis[last]
    for i in range(last):
        earlier = basis[i]
        overlap = earlier[new]
        for j in range(slot):
            row[j] -= overlap * earlier[j]
        earlier[slot] = 0.0
    if row[new] <= _DEPENDENT * gram[new, new]:
        return False
    inverse = 1 / math.sqrt(row[new])
    row[slot], base[slot], slope[slot] = 1.0, 0.0, 0.0
    base_step, slope_step = base[new] * inverse, (sign - slope[new]) * inverse
    for j in range(slot + uint64(1)):
        row[j] *= inverse
        base[j] -= base_step * row[j]
        slope[j] += slope_step * row[j]
    return True


@kernel
def _leave(basis: Array, base: Array, slope: Array, size: int, count: int, position: int) -> None:
    """Frees the slot `position`, and moves the last slot into it."""
    slot, end = size + position, size + count
    row = basis[count - 1]
    for i in range(count - 1):
        other = basis[i]
        if other[slot] != 0.0:
            length = math.hypot(other[slot], row[slot])
            cosine, sine = row[slot] / length, other[slot] / length
            for j in range(uint64(end)):
                other[j], row[j] = (
                    cosine * other[j] - sine * row[j],
                    sine * other[j] + cosine * row[j],
                )
        other[slot] = other[end - 1]
    base_step, slope_step = base[slot] / row[slot], slope[slot] / row[slot]
    for j in range(uint64(end)):
        base[j] -= base_step * row[j]
        slope[j] -= slope_step * row[j]
    base[slot], slope[slot] = base[end - 1], slope[end - 1]


@kernel
def _next_knot(
    base: Array, slope: Array, free: Array, signs: Array, knots: Array, count: int, level: float
) -> tuple[np.int64, float]:
    """The place in `base` of the next change as μ falls from `level`, and the μ at which it comes.

    Among ties the first place wins, which settles them without cycling.
    """
    size = uint64(len(free))
    end = size + uint64(count)
    for j in range(size):
        room = 1.0 - (slope[j] if base[j] > 0 else -slope[j])
        knots[j] = free[j] * abs(base[j]) / room if room > _TIE else 0.0
    for j in range(size, end):
        shrinking = slope[j] * signs[j - size] < 0
        knots[j] = -base[j] / slope[j] if shrinking else 0.0
    place, knot = np.int64(-1), 0.0
    for j in range(end):
        if knots[j] > knot and knot < level:
            place, knot = np.int64(j), knots[j]
    return place, min(knot, level)


@kernel
def lasso_paths(gram: Array, cross: Array, levels: Array, paths: Array) -> None:
    """Fills `paths[g, row]`, zero on entry, with each row's solution at the falling `levels[g]`."""
    size = len(gram)
    basis = np.empty((size, 2 * size))
    base, slope, knots = np.empty(2 * size), np.empty(2 * size), np.empty(2 * size)
    free, signs = np.empty(size), np.empty(size)
    active = np.empty(size, dtype=np.int64)
    for row in range(len(cross)):
        for j in range(size):
            base[j], slope[j], free[j] = cross[row, j], 0.0, 1.0
        count, point, level = np.int64(0), 0, math.inf
        for steps_left in range(_STEPS_PER_REGRESSOR * size, -1, -1):
            place, level = _next_knot(base, slope, free, signs, knots, count, level)
            while point < len(levels) and (levels[point] >= level * (1 - _TIE) or not steps_left):
                for k in range(uint64(count)):
                    slot = uint64(size) + k
                    value = -base[slot] - levels[point] * slope[slot]
                    paths[point, row, uint64(active[k])] = value if value * signs[k] > 0 else 0.0
                point += 1
            if point == len(levels):
                break
            if place < size:
                sign = 1.0 if base[place] > 0 else -1.0
                free[place] = 0.0
                if count < size and _enter(gram, basis, base, slope, count, place, sign):
                    active[count], signs[count] = place, sign
                    count += 1
            else:
                _leave(basis, base, slope, size, count, place - size)
                count -= 1
                active[place - size], signs[place - size] = active[count], signs[count]
                # Regressors that were passed over as dependent may be needed now.
                free[:] = 1.0
                for k in range(count):
                    free[active[k]] = 0.0
