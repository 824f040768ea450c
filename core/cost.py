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


def peak_memory(shape: Sequence[int], lags: int, method: str) -> int:
    """An upper estimate of the bytes that a fit with so many lags holds, the series included."""
    steps, p1, p2 = shape
    cells = p1 * p2
    series = 8 * steps * cells
    if method == "projection":
        regressors = lags * cells
        unrestricted = 8 * (3 * regressors * cells + 5 * min(regressors, steps) ** 2)
        return (2 + 2 * lags) * series + unrestricted + _WORKSPACE_BYTES
    # Tuning keeps the sum of squares of each row at each step, and KSC the members of its splits.
    by_step = 8 * steps * (2 * max(p1, p2) + 100) if method == "sparse" else 0
    tables = table_bytes(cells, lags)
    tables = 3 * tables // 2 if tables <= TABLE_BYTES else 0
    # Blocks of time, partial sums, factors and the sweeps kept for extrapolation all go with G.
    systems = 60 * 8 * (lags + (method == "mle")) ** 2 * (p1**2 + p2**2)
    return series + by_step + tables + systems + _WORKSPACE_BYTES
