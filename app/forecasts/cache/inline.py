"""Which forecasts to compute on the event loop, because a thread would take longer."""

from collections.abc import Sequence

import core

# Within all of these, a forecast and its reply take a few milliseconds at most.
_SMALL_PRODUCTS = 64
_SMALL_VALUES = 10_000
_SMALL_OPERATIONS = 5_000_000
_INTERVAL_COST = 8


def is_small(model: core.Model, horizon: int, levels: Sequence[float]) -> bool:
    rows, columns = model.shape
    steps = model.context if levels else model.point_context
    products = horizon * (len(model.terms) + len(model.own_lags))
    if levels:
        products *= _INTERVAL_COST
    return (
        products <= _SMALL_PRODUCTS
        and max(horizon * (1 + 2 * len(levels)), steps // 4) * rows * columns <= _SMALL_VALUES
        and products * rows * columns * (rows + columns) <= _SMALL_OPERATIONS
    )
