"""Every band of a row from one Cholesky factor.

With a row's regressors in the order j, j−1, j+1, j−2, …, the factor of a narrow band is the leading
part of the factor of any wider one. Indices in the inner loops are unsigned: numba then leaves out
its check for negative ones, which would keep the loops from being vectorised.
"""

import math

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from core.common import Array
from core.estimators.kernels.jit import kernel

Integers = NDArray[np.int64]

_DEPENDENT = 1e-12
# Below this share of a row's sum of squares, an RSS is rounding error: all such fits are exact.
_EXACT = 1e-12


@kernel
def _extend(gram: Array, order: Integers, factor: Array, count: int) -> float:
    """Fills row `count` of the factor, whose diagonal is kept inverted, and returns that inverse.

    It is zero for a regressor that the earlier ones explain, which leaves that regressor out.
    """
    new, last = order[count], uint64(count)
    left = gram[new, new]
    for i in range(last):
        entry = gram[new, order[i]]
        for k in range(i):
            entry -= factor[i, k] * factor[last, k]
        entry *= factor[i, i]
        factor[last, i] = entry
        left -= entry * entry
    inverse = 1 / math.sqrt(left) if left > _DEPENDENT else 0.0
    factor[last, last] = inverse
    return inverse


@kernel
def fit_bands(
    gram: Array,
    cross: Array,
    squares: Array,
    price: float,
    narrowest: Integers,
    widest: Integers,
    coefficients: Array,
    bic: Array,
    chosen: Integers,
) -> None:
    """Fits each row on the band between its `narrowest` and `widest` that has the least BIC.

    `gram` has a unit diagonal, and BIC is `log RSS + price · regressors`. Fills `coefficients`
    (zero on entry), `bic[row, k]` up to `widest[row]`, and `chosen`.
    """
    size, stack = cross.shape
    most = min(stack, (2 * bic.shape[1] - 1) * (stack // size))
    factor = np.empty((most, most))
    rotated = np.empty(most)
    order = np.empty(most, dtype=np.int64)
    for row in range(size):
        rss, floor = squares[row], max(_EXACT * squares[row], 1e-300)
        count, kept, least = 0, 0, math.inf
        for width in range(widest[row] + 1):
            for column in range(row - width, row + width + 1, max(2 * width, 1)):
                for regressor in range(column, stack if 0 <= column < size else column, size):
                    order[count] = regressor
                    inverse = _extend(gram, order, factor, count)
                    entry = cross[row, regressor]
                    for k in range(uint64(count)):
                        entry -= factor[count, k] * rotated[k]
                    rotated[count] = entry * inverse
                    rss -= rotated[count] * rotated[count]
                    count += 1
            bic[row, width] = math.log(max(rss, floor)) + price * count
            if width >= narrowest[row] and bic[row, width] < least:
                least, kept, chosen[row] = bic[row, width], count, width
        for i in range(kept - 1, -1, -1):
            value = rotated[i] * factor[i, i]
            coefficients[row, order[i]] = value
            for k in range(uint64(i)):
                rotated[k] -= factor[i, k] * value
