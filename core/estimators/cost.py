"""What a fit needs, known from its shape alone. Importing this is cheap."""

from collections.abc import Sequence

FOLDS = 10
TABLE_BYTES = 256 * 2**20
"""The most that the moment matrices may take."""
GROUP_BYTES = 24 * 2**20
"""The most that the systems of all of KSC's splits may take, if they are to be summed at once."""

_WORKSPACE_BYTES = 96 * 2**20


def fewest_steps(lags: Sequence[int], tuning: str | None = None) -> int:
    """The shortest series that can be fitted; `tuning` is the rule that chooses λ, if one does."""
    transitions = 2 if tuning is None else 4 if tuning == "ksc" else FOLDS
    return max(lags) + transitions


def table_bytes(cells: int, lags: int) -> int:
    """The size of the moment matrices: one for each pair among the target and its lags."""
    return 8 * cells**2 * (lags + 1) * (lags + 2) // 2


def least_squares_memory(shape: Sequence[int], lags: int) -> int:
    """An upper estimate of the bytes that a fit with `lags` lags holds, the series included."""
    steps, p1, p2 = shape
    tables = table_bytes(p1 * p2, lags)
    tables = 3 * tables // 2 if tables <= TABLE_BYTES else 0
    return 8 * steps * p1 * p2 + tables + _system_bytes(shape, lags) + _WORKSPACE_BYTES


def lasso_memory(shape: Sequence[int], lags: int) -> int:
    """Tuning also keeps each row's sum of squares at each step, and KSC its splits."""
    return least_squares_memory(shape, lags) + 8 * shape[0] * (2 * max(shape[1:]) + 100)


def likelihood_memory(shape: Sequence[int], lags: int) -> int:
    """The whitened target makes each system one lag larger."""
    more = _system_bytes(shape, lags + 1) - _system_bytes(shape, lags)
    return least_squares_memory(shape, lags) + more


def projection_memory(shape: Sequence[int], lags: int) -> int:
    """The unrestricted coefficients take the square of the number of cells."""
    steps, cells = shape[0], shape[1] * shape[2]
    regressors = lags * cells
    unrestricted = 8 * (3 * regressors * cells + 5 * min(regressors, steps) ** 2)
    return (2 + 2 * lags) * 8 * steps * cells + unrestricted + _WORKSPACE_BYTES


def _system_bytes(shape: Sequence[int], lags: int) -> int:
    """Blocks of time, partial sums, factors and sweeps kept for extrapolation all grow with G."""
    return 60 * 8 * lags**2 * (shape[1] ** 2 + shape[2] ** 2)
