"""What standard errors need, known from a shape alone. Importing this is cheap."""

from collections.abc import Sequence

BLOCK_VALUES = 2**20
PROBES = 200


def inference_memory(shape: Sequence[int], lags: int) -> int:
    """An upper estimate of the bytes that `infer` holds beside the series."""
    _, p1, p2 = shape
    entries, coupling = lags * (p1**2 + p2**2), (lags * p1 * p2) ** 2
    # The probes are copied as they are scaled, stacked and stored.
    return 8 * (2 * coupling + 12 * max(BLOCK_VALUES, 16 * entries) + 4 * PROBES * entries)
